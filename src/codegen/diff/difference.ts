/**
 * What a difference means when one version sends and the other receives, from the mildest to the worst. `notCompared`
 * marks a place that could not be compared. `unknown` marks a difference that was found but cannot be judged.
 */
export const VERDICTS = ["notCompared", "survives", "unknown", "breaks"] as const;
export type Verdict = (typeof VERDICTS)[number];

export interface Difference {
  readonly verdict: Verdict;
  /** Worded as a change from the old version to the new, so that both directions give the same text for one change. */
  readonly text: string;
  /** The argument or result, and the path inside its value. */
  readonly path?: string;
}

/** Words for a difference between the sender and the receiver, one of which is the old version. */
export interface Wording {
  readonly onlySender: string;
  readonly onlyReceiver: string;
  changed(sender: string, receiver: string): string;
}

export function wordingOf(senderIsOld: boolean): Wording {
  return {
    onlySender: senderIsOld ? "was removed" : "was added",
    onlyReceiver: senderIsOld ? "was added" : "was removed",
    changed: (sender, receiver) =>
      senderIsOld ? `changed from ${sender} to ${receiver}` : `changed from ${receiver} to ${sender}`,
  };
}

export function worst(verdicts: readonly Verdict[]): Verdict {
  return VERDICTS.findLast((verdict) => verdicts.includes(verdict)) ?? "notCompared";
}

export function atPath<T extends Difference>(step: string, differences: readonly T[]): T[] {
  return differences.map((difference) => ({ ...difference, path: step + (difference.path ?? "") }));
}
