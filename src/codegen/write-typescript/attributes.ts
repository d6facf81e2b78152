import type { Attribute, Constant, Described } from "../read-csharp/model.js";

export const STJ = "System.Text.Json.Serialization";
export const NEWTONSOFT = "Newtonsoft.Json";
export const MESSAGEPACK = "MessagePack";
const LIBRARIES = [STJ, NEWTONSOFT, MESSAGEPACK, "System.ComponentModel.DataAnnotations"];

/** Finds an attribute by name. With `library`, it skips one that is known to come from another library. */
export function attribute(on: Pick<Described, "attributes">, name: string, library?: string): Attribute | undefined {
  return on.attributes.find((each) => {
    if (each.name !== name) return false;
    const from = (namespace: string) => each.candidates.includes(`${namespace}.${name}`);
    return !library || from(library) || !LIBRARIES.some(from);
  });
}

/** An argument, whether it is given by position or under one of these names, in either case. */
export function argumentOf(of: Attribute | undefined, position: number | undefined, ...names: string[]) {
  const wanted = names.map((name) => name.toLowerCase());
  const named = Object.entries(of?.named ?? {}).find(([name]) => wanted.includes(name.toLowerCase()));
  return named?.[1] ?? (position === undefined ? undefined : of?.args[position]);
}

export const textOf = (constant: Constant | undefined) => (constant?.kind === "string" ? constant.value : undefined);
export const numberOf = (constant: Constant | undefined) =>
  constant?.kind === "number" || constant?.kind === "enum" ? constant.value : undefined;
export const flagOf = (constant: Constant | undefined) => (constant?.kind === "boolean" ? constant.value : undefined);
export const typeOf = (constant: Constant | undefined) => (constant?.kind === "type" ? constant.type : undefined);

/** Whether an enum constant has one of these members. */
export function isOneOf(constant: Constant | undefined, ...members: string[]): boolean {
  return constant?.kind === "enum" && constant.members.some((member) => members.includes(member));
}
