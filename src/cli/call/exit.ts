/** The exit statuses of `call`, `stream`, `listen` and `doctor`. 2 is left out, since `inspect` uses it. */
export const EXIT = { ok: 0, usage: 1, unreachable: 3, denied: 4, failed: 5, cutShort: 6, fault: 7 } as const;

/** An error that sets the exit status. */
export class ExitError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}
