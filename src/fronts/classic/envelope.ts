import { SharedFrame } from "../../transport/links/shared-frame.js";

const hex = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** One JSON value for clients. Its bytes for each transport are built once, however many clients it is sent to. */
export class Payload {
  readonly text: string;
  #frame: SharedFrame | undefined;
  #event: Buffer | undefined;
  #answer: readonly Buffer[] | undefined;

  constructor(text: string) {
    this.text = text;
  }

  get frame(): SharedFrame {
    this.#frame ??= SharedFrame.of(Buffer.from(this.text), false);
    return this.#frame;
  }

  /** One line of ASCII: the .NET client takes each line as a message, and decodes each network read on its own. */
  get event(): Buffer {
    this.#event ??= Buffer.from(`data: ${this.text.replace(/[\r\n]/g, " ").replace(/[\x7f-\uffff]/g, hex)}\n\n`);
    return this.#event;
  }

  /** The same ASCII without the event's framing, for a poll, where the .NET client also decodes each read on its own. */
  get answer(): readonly Buffer[] {
    this.#answer ??= [this.event.subarray("data: ".length, -2)];
    return this.#answer;
  }
}

let lastCursor = 0;

/** Hub messages under a cursor. Cursors count across the process, which is what lets connections share an envelope. */
export class Envelope extends Payload {
  readonly cursor: number;
  /** JSON values, with commas between them. */
  readonly messages: string;
  readonly size: number;
  /** The subset of `messages` that are events, and not results or progress. */
  readonly events: string;
  #ascii: Buffer | undefined;

  constructor(messages: string, events = messages, cursor = ++lastCursor) {
    super(`{"C":"${cursor}","M":[${messages}]}`);
    this.cursor = cursor;
    this.messages = messages;
    this.events = events;
    this.size = Buffer.byteLength(messages);
  }

  /** The messages alone, as they stand in `event`. */
  get ascii(): Buffer {
    this.#ascii ??= this.event.subarray(this.event.indexOf("[") + 1, -"]}\n\n".length);
    return this.#ascii;
  }
}

const COMMA = Buffer.from(",");
const END = Buffer.from("]}");

/** Several envelopes as one. Its answer to a poll is made of their bytes, which other polls share. */
export class MergedEnvelopes extends Envelope {
  readonly #parts: readonly Envelope[];

  constructor(parts: readonly Envelope[]) {
    const messages = parts.map((part) => part.messages).join();
    super(messages, messages, parts.at(-1)?.cursor);
    this.#parts = parts;
  }

  override get answer(): readonly Buffer[] {
    const messages = this.#parts.flatMap(({ ascii }) => [COMMA, ascii]).slice(1);
    return [Buffer.from(`{"C":"${this.cursor}","M":[`), ...messages, END];
  }
}

export const INIT = new Payload('{"C":"0","S":1,"M":[]}');
export const KEEP_ALIVE = new Payload("{}");

/** Makes a client report the reason and stop. Closing its transport would only make it reconnect. */
export const closePayload = (reason: string): Payload => new Payload(JSON.stringify({ E: reason, M: [] }));
