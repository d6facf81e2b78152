// What a worker and its supervisor say to each other. A service, such as the broker, describes its calls and its
// events as two interfaces of functions, and both sides take their types from those.
import { type ErrorCode, HubError, localError, toError } from "../../../contract/errors.js";

/** A notice gets no answer. A query is a call that changes nothing, and whose answer may be large. */
export type Request = readonly [
  type: "call" | "query" | "notice",
  id: number,
  service: string,
  method: string,
  args: readonly unknown[],
];

export type FromSupervisor =
  | readonly [type: "result", id: number, value: unknown]
  | readonly [type: "failure", id: number, failure: Failure]
  | readonly [type: "event", service: string, name: string, args: readonly unknown[]]
  /** Events are dropped from a `true` until the next `false`. */
  | readonly [type: "behind", behind: boolean];

export type Functions<T> = { readonly [K in keyof T]: (...args: never[]) => unknown };

/** The functions of each service, by its name. */
export class Services {
  readonly #byName = new Map<string, object>();

  add(name: string, functions: object): void {
    this.#byName.set(name, functions);
  }

  run(service: string, name: string, args: readonly unknown[]): unknown {
    const functions = this.#byName.get(service) as Record<string, (...args: unknown[]) => unknown> | undefined;
    if (functions?.[name]) return functions[name](...args);
    throw localError("NOT_IMPLEMENTED", `The other process has no ${service}.${name}. Restart the supervisor.`);
  }
}

/** An error, as far as another process can use it. */
export interface Failure {
  readonly code: string | undefined;
  readonly message: string;
  readonly stack: string | undefined;
}

export function toFailure(thrown: unknown): Failure {
  const error = toError(thrown);
  return { code: error instanceof HubError ? error.code : undefined, message: `${error.message}`, stack: error.stack };
}

export function fromFailure({ code, message, stack }: Failure): Error {
  return Object.assign(code ? localError(code as ErrorCode, message) : new Error(message), stack && { stack });
}
