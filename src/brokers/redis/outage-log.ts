import type { Logger } from "../../util/logger.js";
import { mistakeIn } from "./clients.js";

const UNREACHABLE = "Redis cannot be reached.";
const NEVER_REACHED = `${UNREACHABLE} Check that it runs at this address, and that the URL has rediss:// for TLS and redis:// otherwise.`;

/** Logs each cause of an outage of Redis once, however often it recurs, and then the outage's end. */
export class OutageLog {
  /** The setting that Redis has refused in this outage, if any. */
  mistake: string | undefined;
  readonly #logger: Logger;
  readonly #reported = new Set<string>();
  #reached = false;
  #warned = false;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  lost(error: Error): void {
    this.mistake = mistakeIn(error) ?? this.mistake;
    const report = this.mistake ?? (this.#reached ? UNREACHABLE : NEVER_REACHED);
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
    if (this.#reported.size > 0) this.#logger.warn({}, "Redis is back.");
    this.#reported.clear();
    this.mistake = undefined;
    this.#reached = true;
  }
}
