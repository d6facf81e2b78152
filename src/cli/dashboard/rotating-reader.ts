import { createReader, type PointSink, type Reader, type ReadOptions } from "../../dashboard/read/index.js";

const LINE_FEED = 10;
const STARTS_WITH_DATA = /^(?:.*[ \t,;|"=:])?[-+.]?\d/;

/**
 * Reads a file and the files that replace it on rotation. A new file that begins with a header gets a new reader, since
 * its columns may differ. One that begins with data keeps the previous header. In both, lines count from 1 again.
 */
export class RotatingReader {
  readonly #create: () => Reader;
  #reader: Reader;
  #restarted = false;
  #lastByte = LINE_FEED;
  /** How many lines the current reader has read in all, and how many of those were in earlier files. */
  #lines = 0;
  #earlier = 0;

  constructor(options: ReadOptions, sink: Required<PointSink>) {
    const skipped = (line: number, reason: string) =>
      sink.skipped(line > this.#earlier ? line - this.#earlier : line, reason);
    this.#create = () => createReader(options, { ...sink, skipped });
    this.#reader = this.#create();
  }

  write(bytes: Uint8Array): void {
    if (this.#restarted) this.#begin(bytes);
    for (let at = bytes.indexOf(LINE_FEED); at >= 0; at = bytes.indexOf(LINE_FEED, at + 1)) this.#lines++;
    this.#lastByte = bytes.at(-1) ?? this.#lastByte;
    this.#reader.write(bytes);
  }

  caughtUp(): void {
    this.#reader.caughtUp();
  }

  restart(): void {
    // In UTF-16, a line may end in a zero.
    if (this.#lastByte !== LINE_FEED && this.#lastByte !== 0) this.write(Uint8Array.of(LINE_FEED));
    this.#restarted = true;
  }

  end() {
    return this.#reader.end();
  }

  #begin(bytes: Uint8Array): void {
    this.#restarted = false;
    if (!STARTS_WITH_DATA.test(Buffer.from(bytes.subarray(0, 4096)).toString().replaceAll("\0", ""))) {
      this.#reader.end();
      this.#reader = this.#create();
      this.#reader.caughtUp();
      this.#lines = 0;
    }
    this.#earlier = this.#lines;
  }
}
