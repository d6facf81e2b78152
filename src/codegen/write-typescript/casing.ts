export type Naming = "camel" | "none" | "snake" | "snake-upper" | "kebab" | "kebab-upper";

/** By the members of `JsonNamingPolicy`. */
export const NAMINGS: Readonly<Record<string, Naming>> = {
  CamelCase: "camel",
  None: "none",
  SnakeCaseLower: "snake",
  SnakeCaseUpper: "snake-upper",
  KebabCaseLower: "kebab",
  KebabCaseUpper: "kebab-upper",
};

const isUpper = (letter: string | undefined): boolean => /\p{Lu}/u.test(letter ?? "");

/** As System.Text.Json and Newtonsoft both do it: `URLValue` is `urlValue`, `ID` is `id`, and `ID2` is `iD2`. */
export function camelCase(name: string): string {
  let end = 0;
  while (isUpper(name[end])) end++;
  if (end > 1 && end < name.length && name[end] !== " ") end--;
  return name.slice(0, end).toLowerCase() + name.slice(end);
}

export function applyNaming(name: string, naming: Naming): string {
  if (naming === "none") return name;
  if (naming === "camel") return camelCase(name);
  const separator = naming.startsWith("snake") ? "_" : "-";
  const words = name.replace(/(?<=[\p{Ll}\p{Nd}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, separator);
  return naming.endsWith("upper") ? words.toUpperCase() : words.toLowerCase();
}
