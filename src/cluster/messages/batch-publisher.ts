import { localError } from "../../contract/errors.js";
import { nextTurn } from "../../util/next-turn.js";
import { isReplayed } from "../replay/format.js";
import type { History } from "../replay/history.js";
import type { ClusterServices } from "../services.js";
import { encodeEnvelope, type Fields, fieldsOf, type ServerMessage, sizeOf } from "./envelope.js";

export const MAX_IN_FLIGHT_BYTES = 32 * 1024 * 1024;
/** A longer run of messages is cut, so that the broker can pass on the first part while the rest is written. */
const ENVELOPE_BYTES = 256 * 1024;

type OnFailure = (error: unknown) => void;

interface Envelope {
  readonly channel: string;
  readonly messages: Fields[];
  readonly onFailure: (OnFailure | undefined)[];
  size: number;
  isReplayed: boolean;
}

export function brokerIsBehind(name: string): Error {
  const fix = `Send less at once, or check on ${name}.`;
  return localError("BUFFER_FULL", `${MAX_IN_FLIGHT_BYTES} bytes already wait for ${name}. ${fix}`);
}

/** Publishes messages in the order that they are sent. Those of one turn that follow on one channel share an envelope. */
export class BatchPublisher {
  readonly #services: ClusterServices;
  readonly #history: History;
  readonly #publishing = new Set<Promise<void>>();
  readonly #due: Envelope[] = [];
  #bytes = 0;

  constructor(services: ClusterServices, history: History) {
    this.#services = services;
    this.#history = history;
    void services.starting?.then(() => this.#flush());
  }

  /** `onFailure` is called if the message does not reach the broker. */
  send(channel: string, message: ServerMessage, onFailure?: OnFailure): void {
    if (this.#bytes >= MAX_IN_FLIGHT_BYTES) {
      if (isReplayed(message.head)) this.#history.dropped();
      return onFailure?.(brokerIsBehind(this.#services.brokerName));
    }
    let last = this.#due.at(-1);
    if (last?.channel !== channel || last.size >= ENVELOPE_BYTES) {
      last = { channel, messages: [], onFailure: [], size: 0, isReplayed: false };
      if (this.#due.push(last) === 1) nextTurn(() => this.#flush());
    }
    const fields = fieldsOf(message);
    const size = sizeOf(fields);
    last.messages.push(fields);
    last.onFailure.push(onFailure);
    last.size += size;
    last.isReplayed ||= isReplayed(message.head);
    this.#bytes += size;
  }

  /** Resolves once all that was sent has reached the broker, or failed. */
  async drain(): Promise<void> {
    if (this.#due.length > 0) await this.#services.starting;
    this.#flush();
    await Promise.all(this.#publishing);
  }

  #flush(): void {
    const { starting, broker, host } = this.#services;
    if (starting) return;
    for (const { channel, messages, onFailure, size, isReplayed } of this.#due.splice(0)) {
      const settle = (): void => {
        this.#bytes -= size;
        this.#publishing.delete(publishing);
      };
      const published = isReplayed
        ? this.#history.publish(channel, messages)
        : broker.publish(channel, encodeEnvelope(host.id, messages));
      const publishing = published.then(settle, (error: unknown) => {
        settle();
        for (const fail of onFailure) fail?.(error);
      });
      this.#publishing.add(publishing);
    }
  }
}
