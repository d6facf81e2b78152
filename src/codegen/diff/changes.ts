import type { ContractModel, HubModel } from "../read-contracts/model.js";
import { type Verdict, worst } from "./difference.js";
import { compareHubs, type MemberDifference } from "./members.js";

/** One difference between two versions of some contracts, or one place where none could be seen. */
export interface Change {
  /** Such as `Chat.server.say, argument 1.text`. */
  readonly place: string;
  readonly text: string;
  /** For a client of the old version on a server of the new. */
  readonly oldClients: Verdict;
  /** For a client of the new version on a server of the old. */
  readonly oldServers: Verdict;
}

/** Ways to tell that two contracts are versions of one, best first. */
const MATCHES: readonly ((old: HubModel, next: HubModel) => boolean)[] = [
  (old, next) => old.name === next.name && old.exportName === next.exportName,
  (old, next) => old.name.toLowerCase() === next.name.toLowerCase(),
  (old, next) => old.exportName === next.exportName,
];

/** Both models must have been described for a comparison. */
export function changesBetween(oldModel: ContractModel, newModel: ContractModel): Change[] {
  const [removed, added] = [new Set(oldModel.hubs), new Set(newModel.hubs)];
  const changes: Change[] = [];
  const isOnlyOne = () => oldModel.hubs.length === 1 && newModel.hubs.length === 1;
  for (const matches of [...MATCHES, isOnlyOne]) {
    for (const old of removed) {
      const next = [...added].find((hub) => matches(old, hub));
      if (!next) continue;
      removed.delete(old);
      added.delete(next);
      changes.push(...changesOfHub(oldModel, old, newModel, next));
    }
  }
  for (const { name: place } of removed) {
    changes.push({ place, text: "the contract was removed", oldClients: "breaks", oldServers: "survives" });
  }
  for (const { name: place } of added) {
    changes.push({ place, text: "the contract was added", oldClients: "survives", oldServers: "breaks" });
  }
  return changes;
}

function changesOfHub(oldModel: ContractModel, oldHub: HubModel, newModel: ContractModel, newHub: HubModel): Change[] {
  const old = { model: oldModel, isOld: true, it: oldHub };
  const next = { model: newModel, isOld: false, it: newHub };
  const changes = new Map<string, Change>();
  const add = (who: "oldClients" | "oldServers", { member, path, text, verdict }: MemberDifference): void => {
    const place = `${newHub.name}.${member}${path ? `, ${path}` : ""}`;
    // A difference that is found in only one direction is harmless in the other.
    const mildest = verdict === "notCompared" ? "notCompared" : "survives";
    const known = changes.get(`${place}: ${text}`) ?? { place, text, oldClients: mildest, oldServers: mildest };
    changes.set(`${place}: ${text}`, { ...known, [who]: worst([known[who], verdict]) });
  };
  for (const difference of compareHubs(old, next)) add("oldClients", difference);
  for (const difference of compareHubs(next, old)) add("oldServers", difference);
  if (oldHub.name.toLowerCase() === newHub.name.toLowerCase()) return [...changes.values()];
  const text = `the name changed from ${oldHub.name}, and a module's members are called by it`;
  return [{ place: newHub.name, text, oldClients: "breaks", oldServers: "breaks" }, ...changes.values()];
}
