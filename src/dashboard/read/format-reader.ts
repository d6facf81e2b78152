import { HubError } from "../../index.js";
import type { ReadContext } from "./context.js";
import { detectFormat, parserFor } from "./formats/detect.js";
import { Decoder } from "./text/decode.js";
import { lineEndNormalizer, type TextParser } from "./text/lines.js";
import { terminalCodeRemover } from "./text/terminal-codes.js";
import type { Format } from "./types.js";

const HEAD = 2 ** 16;
const MAX_LIVE_LINES = 100;

/**
 * Takes bytes to the parser of their format. The format that it detects does not depend on how the input is split into
 * chunks.
 */
export class FormatReader {
  format: Format | undefined;
  readonly decoder: Decoder;
  readonly #removeCodes = terminalCodeRemover();
  readonly #normalize = lineEndNormalizer();
  #parser: TextParser | undefined;
  #head = "";
  /** How much of `#head` has been checked for the format of a live source. */
  #checked = 0;

  constructor(private readonly context: ReadContext) {
    this.decoder = new Decoder(context);
    if (context.options.format) this.#start(context.options.format);
  }

  write(bytes: Uint8Array, last = false): void {
    const text = this.#normalize(this.#removeCodes(this.decoder.write(bytes, last), last));
    if (this.#parser) this.#parser.write(text);
    else {
      this.#head += text;
      if (this.context.live) this.#detectFromLines();
      if (!this.#parser && (this.#head.length >= HEAD || (last && this.#head.trim() !== ""))) this.#detectFromHead();
    }
    if (last) this.#parser?.end();
  }

  caughtUp(): void {
    if (!this.#parser) {
      const lines = this.#head.split("\n").slice(0, -1);
      // A header alone does not yet show the format.
      const format = lines.length > 0 ? detectFormat(lines, false, this.context.options.delimiter) : undefined;
      if (format) this.#start(format);
    }
    this.#parser?.flush();
    this.context.live = true;
  }

  #detectFromLines(): void {
    while (!this.#parser) {
      const end = this.#head.indexOf("\n", this.#checked);
      if (end < 0 || end >= HEAD) return;
      this.#checked = end + 1;
      const lines = this.#head.slice(0, end).split("\n");
      const format = detectFormat(lines, lines.length >= MAX_LIVE_LINES, this.context.options.delimiter);
      if (format) this.#start(format);
    }
  }

  #detectFromHead(): void {
    const head = this.#head.slice(0, HEAD);
    if (head.replace(/\0+/g, "\0").split("\0").length > 3) {
      throw new HubError("INVALID_VALUE", "The input is not text. Export it as CSV or JSON, or name its --encoding.");
    }
    const lines = head.split("\n");
    if (head.length === HEAD && lines.length > 2) lines.pop();
    this.#start(detectFormat(lines, true, this.context.options.delimiter) ?? "csv");
  }

  #start(format: Format): void {
    this.format = format;
    this.#parser = parserFor(this.context, format);
    this.#parser.write(this.#head);
    this.#head = "";
  }
}
