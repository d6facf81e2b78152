import type { Writable } from "node:stream";
import { EXIT, ExitError } from "./exit.js";
import { toJson } from "./values.js";

const MAX_LINES = 1_000_000;
const MAX_CHARACTERS = 2 ** 26;

/** Writes NDJSON at its reader's pace. A hub cannot be told to slow down, so lines wait here, up to a limit. */
export class LineWriter {
  readonly #stream: Writable;
  #waiting: string[] = [];
  #characters = 0;
  #writing: Promise<void> | undefined;

  constructor(stream: Writable) {
    this.#stream = stream;
  }

  print(value: unknown): void {
    if (this.#waiting.length >= MAX_LINES || this.#characters > MAX_CHARACTERS) {
      const cause = `The reader of the output is ${this.#waiting.length} lines behind, so the rest is not printed.`;
      throw new ExitError(EXIT.cutShort, `${cause} Write to a file, or ask the hub for less.`);
    }
    const line = `${toJson(value)}\n`;
    this.#waiting.push(line);
    this.#characters += line.length;
    this.#writing ??= this.#write();
  }

  /** Resolves once every line is written, or can no longer be. */
  async flushed(): Promise<void> {
    await this.#writing;
  }

  async #write(): Promise<void> {
    while (this.#waiting.length > 0) {
      const text = this.#waiting.join("");
      [this.#waiting, this.#characters] = [[], 0];
      await new Promise((written) => this.#stream.write(text, written));
    }
    this.#writing = undefined;
  }
}

/** A value under a name, with the time. The dashboard makes its series' names from the keys. */
export function withTime(name: string, value: unknown): object {
  return { time: new Date(), [name === "time" ? "time_" : name]: value ?? null };
}
