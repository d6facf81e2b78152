import { isStreaming } from "../../contract/contract.js";
import { publicError } from "../../contract/errors.js";
import type { Ending, HubConnection } from "../../hub/connection/hub-connection.js";
import type { AuthResult } from "../../hub/connection/hub-path.js";
import { protocolError } from "../../protocol/codec.js";
import { failureHeaders } from "../../protocol/failure.js";
import { json } from "../../protocol/json.js";
import { objectOf } from "../../protocol/json-text.js";
import { CANCEL, COMPLETION, INVOCATION, STREAM_INVOCATION } from "../../protocol/messages.js";
import type { TransportName } from "../../protocol/negotiation.js";
import type { Doorway } from "../../server/protocol-adapter.js";
import type { Link, LinkEnd, LinkListener } from "../../transport/link.js";
import type { RequestInfo } from "../../transport/session.js";
import type { SharedFrame } from "../../transport/shared-frame.js";
import { type ClassicCall, refusalOf } from "./calls.js";
import { Envelope } from "./envelope.js";
import type { Line } from "./line.js";
import { CALL_HEADER, CallState } from "./state.js";
import { type Outcome, type Progress, translate } from "./translate.js";

const NO_RESULTS = publicError("NOT_IMPLEMENTED", "A classic client cannot return a result. Send it an event instead.");

export interface SeatOwner {
  readonly id: string;
  readonly line: Line;
  violated(error: unknown): void;
  /** A seat has paused or resumed. */
  paced(): void;
  /** The hub has ended its connection. `reason` is for the client. */
  vacated(ending: Ending, reason: string | undefined, mayReturn: boolean): void;
}

/** A call that the hub has yet to answer. */
interface OpenCall {
  /** The client's own, which is unique only within a round. */
  readonly id: string;
  readonly round: number;
  readonly method: string;
  readonly state: CallState;
}

/** A classic client's place in one hub: an ordinary connection, whose link translates. */
export class Seat implements Link {
  readonly transport: TransportName;
  readonly keepsAlive = true;
  readonly connection: HubConnection;
  paused = false;
  readonly #owner: SeatOwner;
  readonly #doorway: Doorway;
  readonly #listener: LinkListener;
  /** The jQuery client throws on an event from a hub that it has no proxy for. */
  readonly #listens: boolean;
  readonly #calls = new Map<string, OpenCall>();
  /** The round of each stream that is open and has not been cancelled. */
  readonly #streams = new Map<string, number>();
  #stateLength = 0;
  #reason: string | undefined;
  #mayReturn = false;

  constructor(owner: SeatOwner, doorway: Doorway, auth: AuthResult, requestInfo: RequestInfo, listens: boolean) {
    this.transport = owner.line.transport;
    this.#owner = owner;
    this.#doorway = doorway;
    this.#listens = listens;
    [this.connection, this.#listener] = doorway.open(owner.id, auth, requestInfo, this);
  }

  get writable(): boolean {
    return this.#owner.line.writable;
  }

  stateOf(id: string): CallState | undefined {
    return this.#calls.get(id)?.state;
  }

  call({ id, method, args, state: text, round }: ClassicCall): void {
    const { prefix, settings } = this.#doorway;
    const key = `${round}:${id}`;
    if (id !== undefined) {
      if (this.#calls.has(key)) throw protocolError(`Call id ${id} is already in use.`);
      const state = new CallState(text);
      this.#calls.set(key, { id, round, method, state });
      this.#stateLength += state.text.length;
      if (this.#stateLength > settings.hardLimitBytes)
        throw publicError(
          "LIMIT_EXCEEDED",
          "Unanswered calls hold too much state. Await some, or raise hardLimitBytes.",
        );
    }
    const member = this.#doorway.member(method);
    if (member && isStreaming(member) && id !== undefined) this.#streams.set(key, round);
    const invocation = objectOf({
      type: `${this.#streams.has(key) ? STREAM_INVOCATION : INVOCATION}`,
      headers: id && `{"${CALL_HEADER}":"${key}"}`,
      invocationId: id && `"${key}"`,
      target: JSON.stringify(prefix + method),
      arguments: args,
    });
    this.#listener.received(this, Buffer.from(`${invocation}\x1e`));
    if (round !== this.#owner.line.round) this.cancelForsaken();
  }

  /** Ends the streams of earlier rounds. Nobody reads them, so nothing would slow them down. */
  cancelForsaken(): void {
    for (const [invocationId, round] of this.#streams) {
      if (round === this.#owner.line.round) continue;
      this.#streams.delete(invocationId);
      this.#listener.received(this, Buffer.from(json.encode({ type: CANCEL, invocationId }) as string));
    }
  }

  send(parcel: SharedFrame): void {
    try {
      this.#principal(parcel);
    } catch (error) {
      // A backplane can pass on another program's bytes unread, and nothing above this write would catch it.
      this.#owner.violated(error);
    }
  }

  #principal(parcel: SharedFrame): void {
    const translation = translate(parcel, this.#doorway);
    if (translation instanceof Envelope) return this.#listens ? this.#owner.line.post(translation) : undefined;
    const messages: string[] = [];
    const events: string[] = [];
    for (const item of translation) {
      if (item.kind === "question") this.#decline(item.id);
      else if (item.kind === "close") {
        this.#reason ||= item.reason;
        this.#mayReturn = item.mayReturn === true;
      } else if (item.kind !== "event") messages.push(...this.#answersOf(item));
      else if (this.#listens) {
        messages.push(item.json);
        events.push(item.json);
      }
    }
    // Results travel in the envelope too, so that they are replayed, and never overtake progress or events.
    if (messages.length > 0) this.#owner.line.post(new Envelope(messages.join(","), events.join(",")));
  }

  drained(): void {
    this.#listener.drained(this);
  }

  pause(): void {
    this.paused = true;
    this.#owner.paced();
  }

  resume(): void {
    this.paused = false;
    this.#owner.paced();
  }

  /** The client has gone. */
  leave(end: LinkEnd): void {
    this.#listener.closed(this, end);
  }

  end(): void {
    this.leave("closed");
    this.#owner.vacated(this.connection.ending as Ending, this.#reason, this.#mayReturn);
  }

  destroy(): void {
    this.leave("lost");
  }

  /** None, if the client has given up on the call. */
  #answersOf(item: Outcome | Progress): string[] {
    const call = this.#calls.get(item.id);
    if (call && item.kind === "outcome") {
      this.#calls.delete(item.id);
      this.#streams.delete(item.id);
      this.#stateLength -= call.state.text.length;
    }
    if (call?.round !== this.#owner.line.round) return [];
    if (item.kind === "outcome") return [this.#resultOf(call, item)];
    return [`{"I":"P|${call.id}","P":{"I":"${call.id}","D":${item.json}}}`];
  }

  #resultOf(call: OpenCall, { result, error, failure }: Outcome): string {
    const { contract, settings } = this.#doorway;
    const { id } = call;
    const generic = `There was an error invoking Hub method '${contract.name}.${call.method}'.`;
    let state: string | undefined;
    try {
      state = call.state.changes();
    } catch (err) {
      const details = { err, hub: contract.name, method: call.method, connectionId: this.#owner.id };
      this.connection.services.logger.error(details, "A handler left caller state that cannot be sent.");
      error ??= generic;
    }
    // The jQuery client takes an empty error for a success.
    if (failure) return refusalOf(id, failure.message || generic, failure.data, state);
    if (error === undefined) return objectOf({ S: state, R: result, I: `"${id}"` });
    return objectOf({ S: state, I: `"${id}"`, E: JSON.stringify(settings.detailedErrors ? error : generic) });
  }

  #decline(invocationId: string): void {
    const headers = failureHeaders(NO_RESULTS);
    const answer = json.encode({ type: COMPLETION, headers, invocationId, error: NO_RESULTS.message }) as string;
    // Not from here, which is in the middle of the connection's write.
    void Promise.resolve().then(() => this.#listener.received(this, Buffer.from(answer)));
  }
}
