import { localError, toError } from "../../contract/errors.js";
import type { Arguments, LiveDocument } from "../../contract/members.js";
import type { ValueParser } from "../../contract/parse.js";
import type { FollowState } from "../../contract/position.js";
import type { Schema } from "../../contract/schema.js";
import type { Settled } from "../../contract/type-display.js";
import { applyEdit, type Edit } from "../../protocol/edits.js";
import { AsyncQueue } from "../../util/queue.js";
import { type FollowCall, type FollowFunction, type FollowWatcher, ResumingStream } from "./resuming-stream.js";

/**
 * Declares a JSON value that the server edits and the client keeps a copy of, also across reconnects.
 *
 * @example
 * const answer = liveDocument({ args: [z.string()], value: z.object({ text: z.string() }) });
 */
export function liveDocument<Value extends Schema, const Args extends Arguments = []>(
  definition: Omit<LiveDocument<Args, Value>, "kind" | "follow">,
): Settled<LiveDocument<Args, Value>, Args> {
  const follow: FollowFunction = Object.assign(followDocument, {
    optionKeys: ["onInvalid", "onState", "retry", "signal"],
  });
  return { ...definition, kind: "document", follow };
}

/** The states of a live document, each frozen. A reader that is slower than the edits gets only the newest. */
export interface DocumentIterator<T> extends AsyncIterableIterator<T> {
  /** The newest state, once there is one. It is kept current whether or not anything iterates. */
  readonly value: T | undefined;
  /** Whether the server has ended the document, so that `value` is final. */
  readonly ended: boolean;
  readonly state: FollowState;
  /** @internal */
  setWatcher(watcher: FollowWatcher): void;
}

function followDocument(call: FollowCall): DocumentIterator<unknown> {
  const { member, options } = call;
  const { onInvalid, signal } = options;
  const states = new AsyncQueue<unknown>();
  let edited: unknown;
  let value: unknown;
  let ended = false;
  let failed = false;
  let checking: Promise<void> | undefined;

  const end = (error?: unknown): void => {
    states.end(error);
    stream.close();
  };
  const fail = (error?: unknown): void => {
    failed = true;
    end(error);
  };

  // The schema's output is not used: it would be a deep copy, and unchanged parts would lose their identity.
  const check = async (): Promise<void> => {
    try {
      for (let state: unknown; state !== edited && !failed; ) {
        state = edited;
        try {
          await (member.result as ValueParser).check(state);
        } catch (error) {
          if (!onInvalid) throw error;
          await onInvalid(toError(error), state);
          continue;
        }
        value = state;
        states.drop("oldest");
        states.push(state);
      }
    } catch (error) {
      fail(error);
    }
    checking = undefined;
  };
  const afterChecks = (last: () => void): void => void Promise.resolve(checking).then(last);

  const stream = new ResumingStream(call, {
    item(edits) {
      try {
        for (const edit of (typeof edits === "string" ? JSON.parse(edits) : edits) as Edit[]) {
          edited = applyEdit(edited, edit);
        }
        // In a microtask, so that all of one frame's edits are checked once.
        checking ??= Promise.resolve().then(check);
      } catch (cause) {
        const fix = "Declare it with stream() if the server does not serve a live document there.";
        fail(localError("PROTOCOL_ERROR", `An item of '${member.key}' is not a list of edits. ${fix}`, cause));
      }
    },
    complete: () =>
      afterChecks(() => {
        // If the last state was skipped as invalid, `value` is an earlier state, and so is not final.
        ended = !failed && value === edited;
        end();
      }),
    closed: () => afterChecks(() => end()),
    error: (error) => afterChecks(() => fail(error)),
  });
  stream.open();

  const own = {
    get value() {
      return value;
    },
    get ended() {
      return ended;
    },
  };
  const next = async (): Promise<IteratorResult<unknown>> => {
    signal?.throwIfAborted();
    return states.next();
  };
  return stream.iterator(own, next, () => {
    fail();
    states.abort();
  });
}
