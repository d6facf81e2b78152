import { isUtf8 } from "node:buffer";
import { HubError } from "../../../index.js";
import type { ReadContext } from "../context.js";

const EMPTY = Buffer.alloc(0);
// Some releases of Node decode windows-1252 as Latin-1, which has no euro sign.
const WINDOWS_80_TO_9F = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
const NOT_TEXT: [signature: string, advice: string][] = [
  ["504b0304", "a zip archive or a workbook. Unpack it, or save the sheet as CSV"],
  ["d0cf11e0", "an Excel workbook. Save the sheet as CSV"],
  ["1f8b", "compressed with gzip. Inflate it first"],
  ["28b52ffd", "compressed with Zstandard. Inflate it first"],
  ["fd377a58", "compressed with xz. Inflate it first"],
  ["fffe0000", "UTF-32. Save it as UTF-8"],
  ["0000feff", "UTF-32. Save it as UTF-8"],
];

/** Turns bytes into text, with the same result wherever they are cut. */
export class Decoder {
  encoding = "utf-8";
  #decode: ((bytes: Buffer, last: boolean) => string) | undefined;
  #held: Buffer = EMPTY;

  constructor(private readonly context: ReadContext) {}

  write(chunk: Uint8Array, last = false): string {
    let bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    if (this.#held.length > 0) bytes = Buffer.concat([this.#held, bytes]);
    this.#held = EMPTY;
    if (this.#decode) return this.#decode(bytes, last);
    // Wait for four bytes to detect the encoding, unless a line has ended: after "5\n" a pipe may be idle for a long
    // time.
    if (!last && bytes.length < 4 && bytes[1] !== 10 && bytes[2] !== 10) {
      this.#held = Buffer.from(bytes);
      return "";
    }
    this.#decode = this.#choose(bytes);
    return this.#decode(bytes, last);
  }

  #choose(bytes: Buffer): (bytes: Buffer, last: boolean) => string {
    const start = bytes.toString("hex", 0, 4);
    const refused = NOT_TEXT.find(([signature]) => start.startsWith(signature));
    if (refused) throw new HubError("INVALID_VALUE", `The input is ${refused[1]}.`);
    let label = this.context.options.encoding;
    if (start.startsWith("fffe")) label = "utf-16le";
    else if (start.startsWith("feff")) label = "utf-16be";
    else if (start.startsWith("efbbbf")) label = undefined;
    else if (bytes[1] === 0) label ??= "utf-16le";
    else if (bytes[0] === 0) label ??= "utf-16be";
    if (label === undefined) return (rest, last) => this.#utf8(rest, last);
    const decoder = decoderFor(label);
    this.encoding = decoder.encoding;
    if (decoder.encoding === "windows-1252") return windows1252;
    return (rest, last) => decoder.decode(rest, { stream: !last });
  }

  /** The first byte that is not UTF-8 may come late, so each is read as Windows-1252 where it stands. */
  #utf8(all: Buffer, last: boolean): string {
    let end = all.length;
    for (let back = 1; !last && back <= 3 && back <= all.length; back++) {
      const byte = all[all.length - back] ?? 0;
      if (sequenceLength(byte) > back) end = all.length - back;
      if (byte < 0x80 || byte >= 0xc0) break;
    }
    if (end < all.length) this.#held = Buffer.from(all.subarray(end));
    const bytes = all.subarray(0, end);
    if (isUtf8(bytes)) return bytes.toString();
    this.encoding = "windows-1252";
    this.context.note("The text is not UTF-8, so it is read as Windows-1252. Name another with --encoding.");
    let text = "";
    let from = 0;
    for (let at = 0; at < end; at++) {
      const byte = bytes[at] ?? 0;
      if (byte < 0x80) continue;
      const length = sequenceLength(byte);
      if (isUtf8(bytes.subarray(at, at + length))) at += length - 1;
      else {
        text += bytes.toString("utf8", from, at) + (WINDOWS_80_TO_9F[byte - 0x80] ?? String.fromCharCode(byte));
        from = at + 1;
      }
    }
    return text + bytes.toString("utf8", from);
  }
}

function sequenceLength(lead: number): number {
  return lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : lead >= 0xc0 ? 2 : 1;
}

function windows1252(bytes: Buffer): string {
  return bytes.toString("latin1").replace(/[\x80-\x9f]/g, (byte) => WINDOWS_80_TO_9F.charAt(byte.charCodeAt(0) - 0x80));
}

function decoderFor(label: string) {
  try {
    return new TextDecoder(label);
  } catch {
    const fix = "Give --encoding a name such as utf-8, utf-16le, windows-1250 or shift_jis.";
    throw new HubError("INVALID_OPTION", `There is no encoding "${label}". ${fix}`);
  }
}
