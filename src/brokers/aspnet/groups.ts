import { localError } from "../../contract/errors.js";
import { type GroupChange, readAck, readChange, writeAck, writeChange } from "./format.js";
import { Awaited, type Line } from "./hub-channels.js";

/** Makes a change if the connection is on this server, and otherwise gives `undefined`. */
type Apply = (joins: boolean, connectionId: string, group: string) => Promise<void> | undefined;

/** Only a connection's own server knows its groups, so a change is offered to all, and that one acknowledges it. */
export class GroupChanges {
  readonly #line: Line;
  readonly #apply: Apply;
  readonly #timeoutMs: number;
  readonly #acks = new Awaited<number, void>();
  readonly #listening: Promise<unknown>;
  #lastId = 0;

  constructor(line: Line, apply: Apply, timeoutMs: number) {
    this.#line = line;
    this.#apply = apply;
    this.#timeoutMs = timeoutMs;
    line.listen(line.channels.changes, (data) => this.#offered(readChange(data)));
    const acks = line.listen(line.channels.acks(line.server), (data) => this.#acks.answer(readAck(data)));
    this.#listening = acks.ready.catch(() => {});
  }

  change(joins: boolean, connectionId: string, group: string): Promise<void> {
    return this.#apply(joins, connectionId, group) ?? this.#offer(joins, connectionId, group);
  }

  async #offer(joins: boolean, connectionId: string, group: string): Promise<void> {
    const line = this.#line;
    // .NET reads it as an int32.
    this.#lastId = (this.#lastId % (2 ** 31 - 1)) + 1;
    const id = this.#lastId;
    const stop = new AbortController();
    const deadline = setTimeout(() => {
      const cause = `No server answered for connection '${connectionId}' within ${this.#timeoutMs} ms.`;
      stop.abort(localError("TIMEOUT", `${cause} It may have ended. If not, check hubs and channelPrefix.`));
    }, this.#timeoutMs);
    try {
      await this.#acks.request(id, stop.signal, async () => {
        await this.#listening;
        await line.publish(line.channels.changes, writeChange({ id, server: line.server, joins, group, connectionId }));
      });
    } finally {
      clearTimeout(deadline);
    }
  }

  #offered({ id, server, joins, group, connectionId }: GroupChange): void {
    const line = this.#line;
    this.#apply(joins, connectionId, group)?.then(
      () => line.post(line.channels.acks(server), writeAck(id)),
      // The format has no refusal, and an acknowledgement would claim that it was done.
      (err: unknown) => line.host.logger.warn({ err, connectionId, group }, "Another server's group change failed."),
    );
  }
}
