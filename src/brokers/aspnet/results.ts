import { setTimeout as delay } from "node:timers/promises";
import { toError } from "../../contract/errors.js";
import { type OutgoingMessage, toBytes } from "../../hub/outbound/outgoing-message.js";
import { noSuchConnection } from "../../hub/routing/local-router.js";
import type { HubRouter } from "../../hub/routing/router.js";
import type { Codec } from "../../protocol/codec.js";
import { COMPLETION, type Completion } from "../../protocol/messages.js";
import { type Frames, type Reply, readResult, writeDelivery, writeResult } from "./format.js";
import { codecOf, framesOf, MAX_DEPTH, PublishedMessage } from "./frames.js";
import { type HubChannels, PendingReplies } from "./hub-channels.js";

/**
 * How many more times a request for a result is published if it reached no server. The format has no leases, so
 * retrying is the only way to tell a connection that has ended from one whose server is subscribing again.
 */
const MAX_REPEATS = 10;
const REPEAT_EVERY_MS = 100;

/** Results from clients, where the client and whoever asks it are on different servers. */
export class ClientResults {
  readonly #channels: HubChannels;
  readonly #local: HubRouter;
  readonly #isCluster: boolean;
  readonly #answers = new PendingReplies<string, Completion>();
  /**
   * Set until the channel for answers is subscribed. After that a request is published at once, in order with sends.
   */
  #starting: Promise<unknown> | undefined;

  constructor(channels: HubChannels, local: HubRouter, isCluster: boolean) {
    this.#channels = channels;
    this.#local = local;
    this.#isCluster = isCluster;
    const { ready } = channels.listen(channels.names.results(channels.server), (data) => {
      const { codec, frame } = readResult(data);
      const message = codec.decode(frame, MAX_DEPTH);
      if (message?.type === COMPLETION) this.#answers.answer(message.invocationId, message);
    });
    this.#starting = ready.catch(() => {}).then(() => (this.#starting = undefined));
  }

  ask(connectionId: string, invocationId: string, outgoing: OutgoingMessage, signal: AbortSignal): Promise<Completion> {
    const channels = this.#channels;
    return this.#answers.request(invocationId, signal, async () => {
      const reply = { invocationId, channel: channels.names.results(channels.server) };
      const data = writeDelivery({ except: [], frames: framesOf(outgoing), reply });
      if (this.#starting) await this.#starting;
      for (let repeats = 0; ; repeats++) {
        const receivers = await channels.publish(channels.names.connections(connectionId), data);
        // Zero receivers proves nothing on a Cluster, which counts only the subscribers of one node.
        if (receivers > 0 || this.#isCluster) return;
        if (repeats === MAX_REPEATS) throw noSuchConnection(connectionId);
        await delay(REPEAT_EVERY_MS, undefined, { signal });
      }
    });
  }

  /**
   * Passes another server's request for a result to a client here. The format cannot cancel one, so it has no deadline.
   */
  forward(connectionId: string, frames: Frames, { invocationId, channel }: Reply): void {
    const senderCodec = codecOf(frames);
    const outgoing = new PublishedMessage(frames, this.#channels, invocationId);
    const encode = (codec: Codec, completion: Completion): Buffer =>
      writeResult(codec, toBytes(codec.encode(completion)));
    void this.#local
      .ask(connectionId, invocationId, outgoing, new AbortController().signal)
      .then(({ received, exact: _, ...completion }) =>
        // .NET drops a result in an encoding that it lacks.
        received && frames[received.codec.name]
          ? writeResult(received.codec, received.frame)
          : encode(senderCodec, completion),
      )
      .catch((thrown: unknown) =>
        encode(senderCodec, { type: COMPLETION, invocationId, error: toError(thrown).message }),
      )
      .then((data) => this.#channels.send(channel, data));
  }
}
