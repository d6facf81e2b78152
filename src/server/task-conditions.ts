import { HubError } from "../contract/errors.js";
import { checkBoolean, checkKeys, checkOption, checkWork } from "../contract/option-checks.js";
import type { Backplane } from "../hub/routing/router.js";
import { checkName } from "../hub/routing/target-picker.js";
import type { Hubs } from "./hubs.js";
import type { Task, TaskOptions } from "./tasks.js";

/** A task that skips the runs which its options rule out. */
export function withConditions(task: Task, options: TaskOptions, hubs: Hubs, backplane: Backplane): Task {
  const { name, oneServer = false, whileOccupied } = options;
  checkWork(task, "A task");
  checkKeys(options, ["name", "oneServer", "whileOccupied"], "every");
  checkBoolean(oneServer, "oneServer");
  const work = whileOccupied ? ifOccupied(task, whileOccupied, hubs) : task;
  if (!oneServer) return work;
  checkOption(typeof name === "string" && name, "The name of a task with oneServer", "given, and the same on each");
  const exclusive = backplane.exclusive?.(name as string, work);
  checkOption(exclusive, "With oneServer, the backplane", "one that can choose a server, as redisBackplane can");
  return exclusive as Task;
}

function ifOccupied(task: Task, where: NonNullable<TaskOptions["whileOccupied"]>, hubs: Hubs): Task {
  checkOption(where.hub, "whileOccupied", 'like { hub: ticker, group: "prices" }: a hub by its contract, and a group');
  const { sender, localRouter, context } = hubs.get(where.hub);
  const group = checkName(where.group);
  return async (signal) => {
    sender.warnIfUnmapped();
    // Count local members first, so that the task still runs for them while the backplane is unavailable.
    const here = await localRouter.count({ kind: "groups", names: [group], except: [] });
    return (
      (here || (await context.groups.count(group).catch(noneIfUnavailable))) > 0 && !signal.aborted && task(signal)
    );
  };
}

/**
 * Only an outage counts as no members. Other errors are thrown, or a backplane that cannot count would skip every run.
 */
function noneIfUnavailable(error: unknown): number {
  if (error instanceof HubError && error.code === "NOT_IMPLEMENTED") throw error;
  return 0;
}
