import { localError } from "../../contract/errors.js";
import { type GroupChange, readAck, readChange, writeAck, writeChange } from "./format.js";
import { type HubChannels, PendingReplies } from "./hub-channels.js";

/** Makes a change if the connection is on this server, and otherwise gives `undefined`. */
type Apply = (joins: boolean, connectionId: string, group: string) => Promise<void> | undefined;

/**
 * Only a connection's own server knows its groups, so a change is sent to all servers, and that one acknowledges it.
 */
export class GroupChanges {
  readonly #channels: HubChannels;
  readonly #apply: Apply;
  readonly #timeoutMs: number;
  readonly #acks = new PendingReplies<number, void>();
  readonly #listening: Promise<unknown>;
  #lastId = 0;

  constructor(channels: HubChannels, apply: Apply, timeoutMs: number) {
    this.#channels = channels;
    this.#apply = apply;
    this.#timeoutMs = timeoutMs;
    channels.listen(channels.names.changes, (data) => this.#receive(readChange(data)));
    const acks = channels.listen(channels.names.acks(channels.server), (data) => this.#acks.answer(readAck(data)));
    this.#listening = acks.ready.catch(() => {});
  }

  change(joins: boolean, connectionId: string, group: string): Promise<void> {
    return this.#apply(joins, connectionId, group) ?? this.#request(joins, connectionId, group);
  }

  async #request(joins: boolean, connectionId: string, group: string): Promise<void> {
    const channels = this.#channels;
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
        await channels.publish(
          channels.names.changes,
          writeChange({ id, server: channels.server, joins, group, connectionId }),
        );
      });
    } finally {
      clearTimeout(deadline);
    }
  }

  #receive({ id, server, joins, group, connectionId }: GroupChange): void {
    const channels = this.#channels;
    this.#apply(joins, connectionId, group)?.then(
      () => channels.send(channels.names.acks(server), writeAck(id)),
      // No answer is sent, since the format has no refusal and an acknowledgement would claim that the change was made.
      (err: unknown) =>
        channels.host.logger.warn({ err, connectionId, group }, "Another server's group change failed."),
    );
  }
}
