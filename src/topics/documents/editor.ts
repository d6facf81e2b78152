import { localError } from "../../contract/errors.js";
import { contains } from "../../protocol/codec.js";
import { applyEdit, type Edit } from "../../protocol/edits.js";
import type { At, PartOf, PathIn } from "./paths.js";
import type { DocumentWriter } from "./writer.js";

/** Changes a live document. An edit takes effect at once here, and throws, changing nothing, if it does not fit. */
export class Editor<T = unknown> {
  readonly #writer: DocumentWriter;

  /** @internal */
  constructor(writer: DocumentWriter) {
    this.#writer = writer;
  }

  /** The document with every edit so far, frozen. */
  get value(): T {
    return this.#writer.value as T;
  }

  /** Aborted when someone stops the document, another editor opens it, a write fails, or the server closes. */
  get signal(): AbortSignal {
    return this.#writer.signal;
  }

  /**
   * Sets a key of an object, or an existing element of an array.
   *
   * @example
   * editor.set(["columns", 0], "Done");
   */
  set<const P extends PathIn<T>>(path: P, value: Exclude<At<T, P>, undefined>): void {
    this.#edit(["set", path, value]);
  }

  /**
   * Adds text to the end of a string, or elements to the end of an array.
   *
   * @example
   * editor.append(["columns"], "Later");
   */
  append<const P extends PathIn<T>>(path: P, ...added: PartOf<At<T, P>>[]): void {
    this.#edit(["append", path, ...added]);
  }

  /**
   * Adds text or elements before an index of a string or an array.
   *
   * @example
   * editor.insert(["columns"], 0, "Urgent");
   */
  insert<const P extends PathIn<T>>(path: P, index: number, ...added: PartOf<At<T, P>>[]): void {
    this.#edit(["insert", path, index, ...added]);
  }

  /**
   * Removes the key or element at a path or, with an index, a part of the string or array there.
   *
   * @example
   * editor.delete(["columns"], 0, 2);
   */
  delete(path: PathIn<T>, index?: number, count = 1): void {
    this.#edit(index === undefined ? ["delete", path] : ["delete", path, index, count]);
  }

  /**
   * Gives the document a new value.
   *
   * @example
   * editor.replace({ columns: [] });
   */
  replace(value: T): void {
    this.#edit(["replace", value]);
  }

  /**
   * Resolves once every edit so far is stored.
   *
   * @example
   * await editor.flush();
   */
  flush(): Promise<void> {
    return this.#writer.flush();
  }

  /**
   * Makes the document final, and ends its readers' streams. With an error, those streams fail.
   *
   * @example
   * await editor.end();
   */
  end(error?: unknown): Promise<void> {
    return this.#writer.end(error);
  }

  #edit(given: readonly unknown[]): void {
    const edit = asJson(given) as unknown as Edit;
    this.#writer.record(edit, applyEdit(this.#writer.value, edit));
  }
}

function isNotJson(value: unknown): boolean {
  if (typeof value === "number") return !Number.isFinite(value);
  if (Array.isArray(value)) return value.includes(undefined);
  if (typeof value !== "object") return typeof value !== "string" && typeof value !== "boolean" && value !== undefined;
  return value !== null && ![Object.prototype, null].includes(Object.getPrototypeOf(value));
}

/** Copies values through JSON, and refuses any that JSON would change, so that the editor and its readers agree. */
export function asJson(values: readonly unknown[]): unknown[] {
  let found = "a cycle";
  const note = (value: unknown): boolean => {
    if (!isNotJson(value)) return false;
    found = Array.isArray(value)
      ? "undefined"
      : typeof value === "number"
        ? `${value}`
        : `a ${Object(value).constructor?.name}`;
    return true;
  };
  try {
    if (!contains(values, note)) return JSON.parse(JSON.stringify(values)) as unknown[];
  } catch {
    // The value has a cycle.
  }
  throw localError(
    "INVALID_VALUE",
    `A live document holds only JSON, but was given ${found}. Convert it, or leave it out.`,
  );
}
