import { isStreaming } from "../../contract/contract.js";
import { publicError } from "../../contract/errors.js";
import type { ConnectionInfo } from "../../hub/connection/connection-view.js";
import type { Ending, HubConnection } from "../../hub/connection/hub-connection.js";
import type { HubAuth } from "../../hub/mounted-hub.js";
import type { MessageList } from "../../hub/outbound/outgoing-message.js";
import { protocolError } from "../../protocol/codec.js";
import { failureHeaders, failureJson } from "../../protocol/failure.js";
import { decodeArguments } from "../../protocol/json.js";
import { fieldsOf, objectOf } from "../../protocol/json-text.js";
import {
  CANCEL,
  CLOSE,
  type Close,
  COMPLETION,
  type Completion,
  INVOCATION,
  type Message,
  STREAM_INVOCATION,
  STREAM_ITEM,
  type StreamItem,
} from "../../protocol/messages.js";
import type { TransportName } from "../../protocol/negotiation.js";
import type { ServedHub } from "../../server/protocol-adapter.js";
import type { Link, LinkEnd, LinkListener } from "../../transport/links/link.js";
import { decodeUtf8 } from "../../util/bytes.js";
import { type ClassicCall, refusalOf } from "./calls.js";
import type { ClientLink } from "./client-link.js";
import { encoderOf } from "./encoder.js";
import { Envelope } from "./envelope.js";
import { CALL_HEADER, CallState } from "./state.js";

const NO_RESULTS = publicError("NOT_IMPLEMENTED", "A classic client cannot return a result. Send it an event instead.");

export interface HubLinkOwner {
  readonly id: string;
  readonly link: ClientLink;
  /** A hub has paused or resumed reading. */
  pauseChanged(): void;
  /** The hub has ended its connection. `reason` is for the client. */
  hubEnded(ending: Ending, reason: string | undefined, allowReconnect: boolean): void;
}

/** A list that holds only events is the same for every client, so they share its envelope. */
const sharedEnvelopes = new WeakMap<MessageList, Envelope>();

const isEvent = (message: Message): boolean => message.type === INVOCATION && message.invocationId === undefined;

/** A call that the hub has yet to answer. */
interface OpenCall {
  /** The id that the client gave the call, which is unique only within a generation. */
  readonly id: string;
  readonly generation: number;
  readonly method: string;
  readonly state: CallState;
}

/** Joins a classic client to one hub: it passes calls to a `HubConnection`, and is that connection's link. */
export class HubLink implements Link<MessageList> {
  readonly transport: TransportName;
  readonly connection: HubConnection;
  paused = false;
  readonly #owner: HubLinkOwner;
  readonly #served: ServedHub;
  readonly #session: LinkListener;
  /** The jQuery client throws on an event from a hub that it has no proxy for. */
  readonly #listens: boolean;
  readonly #calls = new Map<string, OpenCall>();
  /** The generation of each stream that is open and has not been cancelled. */
  readonly #streams = new Map<string, number>();
  #stateLength = 0;
  #close: Close | undefined;

  constructor(owner: HubLinkOwner, served: ServedHub, auth: HubAuth, info: ConnectionInfo, listens: boolean) {
    this.transport = owner.link.transport;
    this.#owner = owner;
    this.#served = served;
    this.#listens = listens;
    const client = { id: owner.id, auth, info, encoder: encoderOf(served.hub), link: this };
    ({ connection: this.connection, session: this.#session } = served.path.connect(client));
  }

  get writable(): boolean {
    return this.#owner.link.writable;
  }

  stateOf(id: string): CallState | undefined {
    return this.#calls.get(id)?.state;
  }

  call({ id, method, args, state: text, generation, size }: ClassicCall): void {
    const { hub, path } = this.#served;
    const decoded = decodeArguments(args, path.settings.maxDepth);
    const key = `${generation}:${id}`;
    if (id !== undefined) {
      if (this.#calls.has(key)) throw protocolError(`Call id ${id} is already in use.`);
      const state = new CallState(text);
      this.#calls.set(key, { id, generation, method, state });
      this.#stateLength += state.text.length;
      if (this.#stateLength > path.settings.hardLimitBytes)
        throw publicError(
          "LIMIT_EXCEEDED",
          "Unanswered calls hold too much state. Await some, or raise hardLimitBytes.",
        );
    }
    const member = this.#served.member(method);
    if (member && isStreaming(member) && id !== undefined) this.#streams.set(key, generation);
    const type = this.#streams.has(key) ? STREAM_INVOCATION : INVOCATION;
    const answered = id !== undefined && { headers: { [CALL_HEADER]: key }, invocationId: key };
    this.connection.receive({ type, ...answered, target: hub.prefix + method, ...decoded }, size);
    if (generation !== this.#owner.link.generation) this.cancelOldStreams();
  }

  /** Ends the streams of earlier generations. Nobody reads them, so nothing would slow them down. */
  cancelOldStreams(): void {
    for (const [invocationId, generation] of this.#streams) {
      if (generation === this.#owner.link.generation) continue;
      this.#streams.delete(invocationId);
      this.connection.receive({ type: CANCEL, invocationId }, 0);
    }
  }

  send(list: MessageList): void {
    const shared = sharedEnvelopes.get(list);
    if (shared) return this.#listens ? this.#owner.link.send(shared) : undefined;
    const messages: string[] = [];
    const events: string[] = [];
    for (const { message, bytes } of list.items) {
      if (message.type === CLOSE) this.#close = message;
      else if (message.type === STREAM_ITEM || message.type === COMPLETION)
        messages.push(...this.#answersOf(message, decodeUtf8(bytes)));
      else if (message.type === INVOCATION && message.invocationId !== undefined) this.#decline(message.invocationId);
      else if (this.#listens && isEvent(message)) {
        events.push(decodeUtf8(bytes));
        messages.push(events.at(-1) as string);
      }
    }
    if (messages.length === 0) return;
    // Results travel in the envelope too, so that they are replayed, and never overtake progress or events.
    const envelope = new Envelope(messages.join(","), events.length < messages.length ? events.join(",") : undefined);
    if (events.length === list.items.length) sharedEnvelopes.set(list, envelope);
    this.#owner.link.send(envelope);
  }

  drained(): void {
    this.#session.drained(this);
  }

  pause(): void {
    this.paused = true;
    this.#owner.pauseChanged();
  }

  resume(): void {
    this.paused = false;
    this.#owner.pauseChanged();
  }

  /** The client has gone. */
  leave(end: LinkEnd): void {
    this.#session.closed(this, end);
  }

  end(): void {
    const { failure, error, allowReconnect = false } = this.#close ?? {};
    this.leave("closed");
    this.#owner.hubEnded(this.connection.ending as Ending, failure?.message || error, allowReconnect);
  }

  destroy(): void {
    this.leave("lost");
  }

  /** The classic messages for an item or a result, or none if the client has given up on the call. `value` is JSON. */
  #answersOf(message: StreamItem | Completion, value: string): string[] {
    const call = this.#calls.get(message.invocationId);
    if (call && message.type === COMPLETION) {
      this.#calls.delete(message.invocationId);
      this.#streams.delete(message.invocationId);
      this.#stateLength -= call.state.text.length;
    }
    if (call?.generation !== this.#owner.link.generation) return [];
    if (message.type === COMPLETION) return [this.#resultOf(call, message, value)];
    return [`{"I":"P|${call.id}","P":{"I":"${call.id}","D":${value}}}`];
  }

  #resultOf(call: OpenCall, { error, failure }: Completion, result: string): string {
    const { hub, path } = this.#served;
    const { id } = call;
    const generic = `There was an error invoking Hub method '${hub.name}.${call.method}'.`;
    let state: string | undefined;
    try {
      state = call.state.changes();
    } catch (err) {
      const details = { err, hub: hub.name, method: call.method, connectionId: this.#owner.id };
      this.connection.services.logger.error(details, "A handler left caller state that cannot be sent.");
      error ??= generic;
    }
    // The jQuery client takes an empty error for a success.
    if (failure) return refusalOf(id, failure.message || generic, fieldsOf(failureJson(failure)).get("data"), state);
    if (error === undefined) return objectOf({ S: state, R: result === "null" ? undefined : result, I: `"${id}"` });
    return objectOf({ S: state, I: `"${id}"`, E: JSON.stringify(path.settings.detailedErrors ? error : generic) });
  }

  #decline(invocationId: string): void {
    const answer = {
      type: COMPLETION,
      headers: failureHeaders(NO_RESULTS),
      invocationId,
      error: NO_RESULTS.message,
    } as const;
    // Deferred, since the connection is in the middle of a write.
    void Promise.resolve().then(() => this.connection.receive(answer, 0));
  }
}
