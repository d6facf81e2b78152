import { setTimeout as sleep } from "node:timers/promises";
import { connectDynamic, type DynamicCalls, type DynamicClient } from "../../client/index.js";
import { describe } from "../../client/transports/http.js";
import { toError } from "../../contract/errors.js";
import { type HubError, RemoteError } from "../../index.js";
import { backOff } from "../../util/retry.js";
import { adviceOn, type CommandInput } from "./advice.js";
import { CODECS } from "./codecs.js";
import { EXIT, ExitError } from "./exit.js";
import type { HubFlags } from "./flags.js";
import { LineWriter } from "./line-writer.js";
import { HubTarget } from "./target.js";

const SIGNALS = { SIGINT: 130, SIGTERM: 143 };
const CLOSE_TIMEOUT_MS = 1000;
// Failures are reported once, by the command.
const logger = { debug() {}, warn() {}, error() {} };

/** One run of `call`, `stream` or `listen`: its connection, its output and its exit status. */
export class HubSession {
  readonly hub: DynamicClient;
  readonly #target: HubTarget;
  readonly #output = new LineWriter(process.stdout);
  #left: number;
  #hasConnected = false;
  #ended = false;

  /** If `onConnected` is given, it runs on each new connection, and the client reconnects when one is lost. */
  constructor(
    url: string,
    flags: HubFlags & { count?: number },
    onConnected?: (hub: DynamicCalls) => Promise<unknown>,
  ) {
    const target = new HubTarget(url, flags);
    this.#target = target;
    this.#left = flags.count ?? Infinity;
    this.hub = connectDynamic(target.url, {
      autoStart: false,
      logger,
      headers: target.headers,
      accessToken: () => target.token,
      protocol: CODECS[flags.protocol],
      transports: flags.transport && [flags.transport],
      // A first attempt that fails is most likely a mistake, which a retry would not fix.
      retry: (context) => (onConnected && this.#hasConnected ? backOff(context) : undefined),
      onConnected: (hub) => {
        this.#hasConnected = true;
        return onConnected?.(hub);
      },
    });
    this.#watchProcess(flags.timeout);
  }

  print(value: unknown): void {
    if (this.#ended) return;
    try {
      this.#output.print(value);
      if (--this.#left === 0) this.end(EXIT.ok);
    } catch (error) {
      this.fail(error);
    }
  }

  note(text: string): void {
    if (!this.#ended) console.error(`note: ${this.#target.safe(text)}`);
  }

  fail(thrown: unknown, input?: CommandInput): void {
    const error = toError(thrown);
    const status = this.#statusOf(error);
    const advice: Record<number, string | undefined> = {
      [EXIT.failed]: input && adviceOn(error.message, input),
      [EXIT.unreachable]: `For the cause, run: hubwire doctor ${describe(this.#target.url)}`,
      [EXIT.denied]: this.#target.token
        ? "Check that the token is valid, and that its user may do this."
        : "Give --token, or set HUBWIRE_ACCESS_TOKEN.",
    };
    this.end(status, advice[status] ? `${error.message.replace(/[^.!?]$/, "$&.")} ${advice[status]}` : error.message);
  }

  /** Only the first call has an effect. */
  end(status: number, message?: string): void {
    if (this.#ended) return;
    this.#ended = true;
    if (message) console.error(`error: ${this.#target.safe(message)}`);
    process.exitCode = status;
    const closed = Promise.race([this.hub.close().catch(() => {}), sleep(CLOSE_TIMEOUT_MS)]);
    void Promise.all([closed, this.#output.flushed()]).then(() => process.exit());
  }

  #statusOf(error: Error): number {
    if (error instanceof ExitError) return error.status;
    const { code } = error as HubError;
    if (code === "UNAUTHORIZED" || code === "FORBIDDEN") return EXIT.denied;
    // ASP.NET Core sends no code when the user may not call a method, so its text is matched.
    if (error instanceof RemoteError && error.message.endsWith("because user is unauthorized")) return EXIT.denied;
    if (!this.#hasConnected) return EXIT.unreachable;
    if (error instanceof RangeError || code === "MESSAGE_TOO_LARGE") return EXIT.usage;
    return error instanceof RemoteError && this.hub.state.status !== "closed" ? EXIT.failed : EXIT.cutShort;
  }

  #watchProcess(timeout: number | undefined): void {
    process.stderr.on("error", () => {});
    process.stdout.on("error", (error: NodeJS.ErrnoException) => {
      // The program that reads the output, such as `head`, has exited, which is not an error.
      if (error.code === "EPIPE" || error.code === "ECONNRESET") return this.end(EXIT.ok);
      console.error(`error: Cannot write the output: ${error.message}`);
      this.end(EXIT.cutShort);
      process.exitCode = EXIT.cutShort;
    });
    for (const [signal, status] of Object.entries(SIGNALS)) {
      process.on(signal, () => {
        this.end(status);
        // Exit even if the output cannot be flushed because its reader has stalled.
        setTimeout(() => process.exit(status), CLOSE_TIMEOUT_MS);
      });
    }
    if (timeout === undefined) return;
    const message = `Not finished after ${timeout} s. To wait longer, raise --timeout.`;
    setTimeout(() => this.end(EXIT.cutShort, message), timeout * 1000);
  }
}
