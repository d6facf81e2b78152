import type { Logger } from "../util/logger.js";

/** Logs each cause of an outage of a database once, however often it recurs, and then the outage's end. */
export class OutageLog {
  /** The setting that the database has refused in this outage, if any. */
  mistake: string | undefined;
  readonly #logger: Logger;
  readonly #name: string;
  readonly #advice: string;
  readonly #reported = new Set<string>();
  #reached = false;
  #warned = false;

  /** `advice` is for an address that has never answered. */
  constructor(logger: Logger, name: string, advice: string) {
    this.#logger = logger;
    this.#name = name;
    this.#advice = advice;
  }

  lost(error: Error, mistake: string | undefined): void {
    this.mistake = mistake ?? this.mistake;
    const report = this.mistake ?? `${this.#name} cannot be reached.${this.#reached ? "" : ` ${this.#advice}`}`;
    // Only the message is logged: the errors of ioredis carry their commands' arguments.
    if (!this.#reported.has(report))
      this.#logger.error({ err: new Error(error.message) }, `${report} Hubwire keeps trying.`);
    this.#reported.add(report);
  }

  /** For a mistake in the settings that is not an outage, since some commands still work. */
  warn(mistake: string): void {
    if (!this.#warned) this.#logger.error({}, mistake);
    this.#warned = true;
  }

  reached(): void {
    if (this.#reported.size > 0) this.#logger.warn({}, `${this.#name} is back.`);
    this.#reported.clear();
    this.mistake = undefined;
    this.#reached = true;
  }
}
