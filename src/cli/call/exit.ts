/** The statuses of the commands that talk to a hub. `inspect` has 2. */
export const EXIT = { ok: 0, usage: 1, unreachable: 3, denied: 4, failed: 5, cutShort: 6, fault: 7 } as const;

/** A reason to end that knows its status. */
export class Failure extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}
