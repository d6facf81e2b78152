/** What each server answers, without the lines that both transcripts start and end with. */
export interface Answers {
  readonly aspNetCore: readonly string[];
  readonly hubwire: readonly string[];
}

/** By the name of a row in docs/compatibility.md, then by the name of an exchange. */
export type Differences = Record<string, Record<string, Answers>>;

export function whereTheyDiffer(aspNetCore: readonly string[], hubwire: readonly string[]): Answers {
  if (aspNetCore.length > 0 && aspNetCore[0] === hubwire[0])
    return whereTheyDiffer(aspNetCore.slice(1), hubwire.slice(1));
  if (aspNetCore.length > 0 && aspNetCore.at(-1) === hubwire.at(-1)) {
    return whereTheyDiffer(aspNetCore.slice(0, -1), hubwire.slice(0, -1));
  }
  return { aspNetCore, hubwire };
}
