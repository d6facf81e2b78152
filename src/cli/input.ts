import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";

/** How much of a pipe is kept so that it can be read twice. */
const PREVIEW_BYTES = 32 * 2 ** 20;
const CAUSES: Record<string, string> = { ENOENT: "there is no such file", EACCES: "permission is denied" };

export interface Input {
  /** Reads from the start. The caller may stop early. */
  preview(): AsyncIterable<Uint8Array>;
  /** Reads from the start again, after `preview`. */
  all(): AsyncIterable<Uint8Array>;
  /** A file's modification time, which is the best guess at the date when its timestamps have none. */
  now?: () => number;
}

export async function openInput(file: string, live: boolean): Promise<Input> {
  if (file === "-") return fromPipe(inflated(process.stdin), live);
  const stats = await stat(file).catch((error: NodeJS.ErrnoException) => {
    throw new Error(`Cannot read ${file}: ${CAUSES[error.code ?? ""] ?? error.message}.`);
  });
  if (stats.isDirectory()) throw new Error(`${file} is a directory. Name a file in it.`);
  const open = () => inflated(createReadStream(file));
  if (!stats.isFile()) return fromPipe(open(), live);
  return { preview: open, all: open, now: live ? undefined : () => Math.floor(stats.mtimeMs) };
}

/** A pipe cannot be opened twice, so the bytes that the preview read are kept for `all`. */
function fromPipe(source: AsyncGenerator<Uint8Array>, live: boolean): Input {
  const kept: Uint8Array[] = [];
  return {
    async *preview() {
      const hint = () => console.error("note: Waiting for more input. To print rows as they arrive, give --live.");
      const timer = live ? undefined : setTimeout(hint, 3000).unref();
      try {
        for (let size = 0; size < PREVIEW_BYTES; ) {
          const { done, value } = await source.next();
          if (done) return;
          kept.push(value);
          size += value.length;
          yield value;
        }
      } finally {
        clearTimeout(timer);
      }
    },
    async *all() {
      yield* kept.splice(0);
      yield* source;
    },
  };
}

/** Detects gzip by the first bytes and not the file's name, so that it works for a pipe too. */
async function* inflated(stream: Readable): AsyncGenerator<Uint8Array> {
  const chunks: AsyncIterableIterator<Buffer> = stream[Symbol.asyncIterator]();
  const first = await chunks.next();
  if (first.done) return;
  async function* whole() {
    try {
      yield first.value;
      yield* chunks;
    } finally {
      stream.destroy();
    }
  }
  if (first.value[0] !== 0x1f || (first.value[1] ?? 0x8b) !== 0x8b) return yield* whole();
  try {
    yield* pipeline(Readable.from(whole()), createGunzip(), () => {});
  } catch (error) {
    throw new Error(`The gzip data is damaged or cut short (${error instanceof Error ? error.message : error}).`);
  }
}
