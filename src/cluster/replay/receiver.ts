import { unref } from "../../util/timer.js";
import type { BrokerSubscription } from "../broker.js";
import { messagesOf, type ServerMessage, senderOf } from "../messages/envelope.js";
import type { ClusterServices } from "../services.js";
import { DIGEST_CHANNEL, DIGEST_EVERY_MS, hashOf, isReplayed, microseconds, SENDERS_LOG } from "./format.js";
import type { History } from "./history.js";
import { type Envelope, RemoteSender, type Subscriptions } from "./remote-sender.js";

/** `sentAt`, by `performance.now()`, is given for a message that is late. */
export type Receive = (message: ServerMessage, sender: string, sentAt?: number) => void;

/** The longest that a broker is expected to take to notice a connection that hangs. */
const DETECTION_MS = 30_000;
const SILENT_MS = 3 * DIGEST_EVERY_MS;
const FORGET_MS = 10 * 60 * 1000;

/** Subscribes to channels, and gives each the other servers' messages: once, in order, and after an outage too. */
export class Receiver implements Subscriptions {
  readonly #services: ClusterServices;
  readonly #history: History;
  readonly #channels = new Map<number, { readonly name: string; readonly receive: Receive; since: number }>();
  readonly #senders = new Map<string, RemoteSender>();
  readonly #createdAt = performance.now();
  #lostAt = this.#createdAt;
  /** When a server of version 0.1.0 last sent an event. What those send cannot be asked for again. */
  #unstampedAt = -Infinity;

  constructor(services: ClusterServices, history: History) {
    this.#services = services;
    this.#history = history;
    this.listen(DIGEST_CHANNEL, () => {});
    // From the loss on, since channels come back one by one, and each would overtake what the others have missed.
    services.onLost(() => {
      this.#lostAt = performance.now();
      this.#catchUp();
    });
    services.onRestored(() => {
      this.#catchUp();
      if (this.#lostAt - this.#unstampedAt < FORGET_MS) services.reportGap(undefined);
      void this.#findNewSenders();
    });
  }

  get startedAt(): number {
    return Math.min(this.since(hashOf(DIGEST_CHANNEL)), microseconds());
  }

  /** Leaves out this server's own messages, whose recipients here have been served already. */
  listen(name: string, receive: Receive): BrokerSubscription {
    const channel = hashOf(name);
    const entry = { name, receive, since: Infinity };
    const calledAt = microseconds();
    const { ready, stop } = this.#services.broker.subscribe(name, (data) => this.#receive(name, channel, data));
    this.#channels.set(channel, entry);
    ready.then(
      () => (entry.since = microseconds()),
      () => (entry.since = calledAt),
    );
    return {
      ready,
      stop: () => {
        this.#channels.delete(channel);
        stop();
      },
    };
  }

  since(channel: number): number {
    return this.#channels.get(channel)?.since ?? Infinity;
  }

  deliver(sender: string, { channel, messages }: Envelope, sentAt?: number, replayed?: boolean): void {
    const entry = this.#channels.get(channel);
    for (const message of entry ? messages : []) {
      if (message.head.type === "stamp" || (replayed && !isReplayed(message.head))) continue;
      try {
        entry?.receive(message, sender, sentAt && sentAt / 1000);
      } catch (err) {
        this.#unreadable(err, entry?.name);
      }
    }
  }

  /** The senders whose digests have stopped, though they did not close. */
  silent(): string[] {
    const since = performance.now() - SILENT_MS;
    return [...this.#senders].flatMap(([id, { gone, heardAt }]) => (!gone && heardAt < since ? id : []));
  }

  /** Called every second. */
  sweep(): void {
    const mayForget = this.#services.isConnectedFor(DETECTION_MS);
    for (const [id, sender] of this.#senders) {
      const silentMs = performance.now() - sender.heardAt;
      // One that had died would have lost its lease by now, so it is its messages that are being lost.
      if (!sender.gone && silentMs > 2 * SILENT_MS) sender.catchUp();
      else if (sender.gone && mayForget && silentMs > FORGET_MS) this.#senders.delete(id);
    }
  }

  markGone(id: string): void {
    const sender = this.#senders.get(id);
    if (sender) sender.gone = true;
  }

  #receive(name: string, channel: number, data: Uint8Array): void {
    try {
      const id = senderOf(data);
      if (id === this.#services.host.id) return;
      const messages = messagesOf(data);
      const [first] = messages;
      if (!first) return;
      if (first.head.type === "historyRequest") return this.#history.answer(id, first.head, first.bodies);
      const envelope = { channel, messages, size: data.length };
      if (first.head.type === "stamp" || first.head.type === "digest" || this.#senders.has(id))
        return this.#senderOf(id).receive(envelope);
      if (first.head.type === "send") this.#unstampedAt = performance.now();
      this.deliver(id, envelope);
    } catch (err) {
      this.#unreadable(err, name);
    }
  }

  #unreadable(err: unknown, channel: string | undefined): void {
    const fix = "Give each application, and each version of the format, its own prefix.";
    this.#services.warn({ err, channel }, `A message from ${this.#services.brokerName} cannot be read. ${fix}`);
  }

  #senderOf(id: string): RemoteSender {
    const sender = this.#senders.get(id) ?? new RemoteSender(id, this.#services, this);
    this.#senders.set(id, sender);
    return sender;
  }

  #catchUp(): void {
    for (const sender of this.#senders.values()) if (!sender.gone) sender.catchUp();
  }

  /** A worker can start, send and end within one outage. */
  async #findNewSenders(): Promise<void> {
    const { broker, host } = this.#services;
    const since = Math.max(this.#createdAt, this.#lostAt - DETECTION_MS);
    try {
      for (const id of await broker.readLog(SENDERS_LOG, Math.ceil(performance.now() - since)))
        if (id !== host.id && !this.#senders.has(id)) this.#senderOf(id).catchUp();
    } catch {
      if (!this.#services.closed) unref(setTimeout(() => this.#services.connected && this.#findNewSenders(), 1000));
    }
  }
}
