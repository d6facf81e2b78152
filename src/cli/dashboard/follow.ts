import { type FileHandle, open, stat } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";

/**
 * `missing`: the file does not exist yet. `caught-up`: its initial content has been read. `restarted`: it was rotated
 * or truncated, and is read from its start.
 */
export type FileEvent = "missing" | "caught-up" | "restarted";

// Files are polled, since network and container mounts give no change events.
const POLL_MS = 100;
const CHUNK_BYTES = 2 ** 16;
const OVERLAP_BYTES = 1024;

/** Yields a file's bytes as it grows, like `tail -F`: it waits for the file, and survives rotation and truncation. */
export async function* follow(path: string, signal: AbortSignal): AsyncGenerator<Uint8Array | FileEvent> {
  let file = await open(path).catch(ifMissing);
  try {
    let tail = file && new Tail(file);
    yield* tail?.read() ?? ["missing" as const];
    yield "caught-up";
    for (;;) {
      await sleep(POLL_MS, undefined, { signal });
      // Checked before reading, so that the old file is read to its end after its writer has switched to the new one.
      const replaced = await isReplaced(path, file);
      if (tail) yield* tail.read();
      // A rotation may set the new file's owner a moment after making it.
      const next = replaced ? await open(path).catch((error) => ifMissing(error, "EACCES")) : undefined;
      if (!next) continue;
      const old = file;
      [file, tail] = [next, new Tail(next)];
      await old?.close();
      if (old) yield "restarted";
    }
  } finally {
    await file?.close();
  }
}

/** An empty new file does not count yet, since the writer may still be using the old one. */
async function isReplaced(path: string, file: FileHandle | undefined): Promise<boolean> {
  const named = await stat(path, { bigint: true }).catch(ifMissing);
  const own = await file?.stat({ bigint: true });
  return named !== undefined && named.size > 0 && (named.ino !== own?.ino || named.dev !== own.dev);
}

function ifMissing(error: NodeJS.ErrnoException, orCode = "ENOENT"): undefined {
  if (error.code !== "ENOENT" && error.code !== orCode) throw error;
}

class Tail {
  #position = 0;
  /** The last bytes are read again each time. The size alone would miss a file that was emptied and has regrown. */
  #last = Buffer.alloc(0);
  readonly #buffer = Buffer.allocUnsafe(OVERLAP_BYTES + CHUNK_BYTES);

  constructor(private readonly file: FileHandle) {}

  /** Reads to the file's current end. Each chunk is overwritten by the next. */
  async *read(): AsyncGenerator<Uint8Array | FileEvent> {
    for (;;) {
      const overlap = this.#last.length;
      const { bytesRead } = await this.file.read(this.#buffer, 0, overlap + CHUNK_BYTES, this.#position - overlap);
      const bytes = this.#buffer.subarray(0, bytesRead);
      if (!bytes.subarray(0, overlap).equals(this.#last)) {
        [this.#position, this.#last] = [0, Buffer.alloc(0)];
        yield "restarted";
        continue;
      }
      if (bytesRead === overlap) return;
      // After a truncation, a writer that is not in append mode continues at its old offset, which leaves zeros before
      // it.
      const isHole = bytes[overlap] === 0 && bytes[overlap + 1] === 0;
      const start = isHole ? bytes.findIndex((byte, at) => at >= overlap && byte !== 0) : overlap;
      this.#position += bytesRead - overlap;
      this.#last = Buffer.from(bytes.subarray(-OVERLAP_BYTES));
      if (start >= 0) yield bytes.subarray(start);
    }
  }
}
