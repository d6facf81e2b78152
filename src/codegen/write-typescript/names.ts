import type { TypeDeclaration } from "../read-csharp/model.js";
import { RESERVED } from "./syntax.js";

/** Hands out the file's top-level names. */
export class NameAllocator {
  readonly #taken = new Set(RESERVED);

  claim(wanted: string): string {
    let name = wanted;
    while (this.#taken.has(name)) name += "_";
    this.#taken.add(name);
    return name;
  }

  /**
   * Gives each item the first of its candidate names that no other item has, so that names do not depend on their
   * order.
   */
  claimAll<T>(items: readonly T[], choicesOf: (item: T) => string[]): Map<T, string> {
    const candidates = items.map((item) => ({ item, choices: choicesOf(item), name: "" }));
    for (let clashing = true; clashing; ) {
      const counts = new Map<string, number>();
      for (const candidate of candidates) {
        candidate.name = candidate.choices[0] as string;
        counts.set(candidate.name, (counts.get(candidate.name) ?? 0) + 1);
      }
      const clashes = candidates.filter(({ name, choices }) => counts.get(name) !== 1 && choices.length > 1);
      for (const { choices } of clashes) choices.shift();
      clashing = clashes.length > 0;
    }
    return new Map(candidates.map(({ item, name }) => [item, this.claim(name)]));
  }
}

/** `Item`, `OrderItem`, `ShopOrderItem`. */
export function qualified(path: readonly string[]): string[] {
  const parts = path.filter(Boolean);
  return parts.map((_, index) => parts.slice(-1 - index).join(""));
}

export function pathOf({ namespace, outer, name }: TypeDeclaration): string[] {
  return [...(outer ? pathOf(outer) : namespace.split(".").filter(Boolean)), name];
}

/** The names that a type may have. Beside `Result`, `Result<T>` is `ResultOfT`. */
export function typeChoices(all: readonly TypeDeclaration[]): (declaration: TypeDeclaration) => string[] {
  const counts = new Map<string, number>();
  for (const path of all.map((each) => pathOf(each).join("."))) counts.set(path, (counts.get(path) ?? 0) + 1);
  return (declaration) => {
    const path = pathOf(declaration);
    const isOverloaded = counts.get(path.join(".")) !== 1 && declaration.typeParameters.length > 0;
    return qualified(path).map((name) => (isOverloaded ? `${name}Of${declaration.typeParameters.join("")}` : name));
  };
}
