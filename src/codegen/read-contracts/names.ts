/** Any text as an identifier in Pascal case, or `fallback` if it has no letter or digit. */
export function pascal(text: string, fallback = "Value"): string {
  // C# takes no identifier characters beyond the Basic Multilingual Plane.
  const words = text.replace(/[\u{10000}-\u{10ffff}]/gu, " ").match(/[\p{L}\p{Nd}]+/gu) ?? [];
  const name = words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join("");
  return /^\p{L}/u.test(name) ? name : fallback + name;
}

/** Hands out names that differ from each other and from `taken`, by numbering those that would not. */
export function distinctNames(taken: Iterable<string> = []): (wanted: string) => string {
  const used = new Set(taken);
  return (wanted) => {
    let name = wanted;
    for (let count = 2; used.has(name); count++) name = `${wanted}${count}`;
    used.add(name);
    return name;
  };
}
