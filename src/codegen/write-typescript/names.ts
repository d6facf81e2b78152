import type { TypeDeclaration } from "../read-csharp/model.js";
import { RESERVED } from "./syntax.js";

/** Hands out the file's top-level names. */
export class Names {
  readonly #taken = new Set(RESERVED);

  claim(wanted: string): string {
    let name = wanted;
    while (this.#taken.has(name)) name += "_";
    this.#taken.add(name);
    return name;
  }

  /** Gives each thing the first of its choices that no other wants, so that a name does not depend on their order. */
  claimAll<T>(things: readonly T[], choicesOf: (thing: T) => string[]): Map<T, string> {
    const wishes = things.map((thing) => ({ thing, choices: choicesOf(thing), name: "" }));
    for (let clashing = true; clashing; ) {
      const counts = new Map<string, number>();
      for (const wish of wishes) {
        wish.name = wish.choices[0] as string;
        counts.set(wish.name, (counts.get(wish.name) ?? 0) + 1);
      }
      const losers = wishes.filter(({ name, choices }) => counts.get(name) !== 1 && choices.length > 1);
      for (const { choices } of losers) choices.shift();
      clashing = losers.length > 0;
    }
    return new Map(wishes.map(({ thing, name }) => [thing, this.claim(name)]));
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
