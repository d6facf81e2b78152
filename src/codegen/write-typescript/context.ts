import type { Location, TypeDeclaration } from "../read-csharp/model.js";
import type { Settings } from "./settings.js";

/** A type and its shape, as source text. */
export interface Written {
  type: string;
  shape: string;
}

export const ANY = '"any"';
export const UNKNOWN: Written = { type: "unknown", shape: ANY };

/** What every part of the writer needs. */
export interface Context {
  settings: Settings;
  /** The names in `settings.map` that have matched a type so far. */
  matched: Set<string>;
  warn(at: Location, message: string): void;
  /** For a trap on the server's side, where the written type is right. It does not fail `--strict`. */
  note(at: Location, message: string): void;
  /** Has a declaration written, unless it is already. If it is `pending`, its shape is not defined yet at this point. */
  use(declaration: TypeDeclaration): { name: string; shapeName: string; pending: boolean };
  /** Has a declaration written at some point, though nothing refers to it. */
  include(declaration: TypeDeclaration): void;
  /** How to refer to a built-in, which one of the user's types may hide. */
  global(name: string): string;
}
