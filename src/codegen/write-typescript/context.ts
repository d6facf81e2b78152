import type { Location, TypeDeclaration } from "../read-csharp/model.js";
import type { WriterSettings } from "./settings.js";

/** A type and its shape, as source text. */
export interface TypeCode {
  type: string;
  shape: string;
}

export const ANY = '"any"';
export const UNKNOWN: TypeCode = { type: "unknown", shape: ANY };

/** What every part of the writer needs. */
export interface WriterContext {
  settings: WriterSettings;
  /** The names in `settings.map` that have matched a type so far. */
  matched: Set<string>;
  warn(at: Location, message: string): void;
  /** For a likely mistake in the server's code, where the generated type is right. It does not fail `--strict`. */
  note(at: Location, message: string): void;
  /** Writes a declaration, unless it is written already. If it is `pending`, its shape is defined later in the file. */
  use(declaration: TypeDeclaration): { name: string; shapeName: string; pending: boolean };
  /** Queues a declaration to be written, even if nothing refers to it. */
  include(declaration: TypeDeclaration): void;
  /** How to refer to a built-in, which one of the user's types may hide. */
  global(name: string): string;
}
