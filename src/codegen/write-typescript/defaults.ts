import type { Constant, Parameter, TypeDeclaration } from "../read-csharp/model.js";
import { nameOf } from "../read-csharp/semantics/type-refs.js";
import { numberOf } from "./attributes.js";
import { SCALARS } from "./builtin-types.js";
import type { WriterContext } from "./context.js";
import { enumNaming, enumValue } from "./enums.js";
import { literal } from "./syntax.js";
import { writeMapped } from "./types.js";

const ZEROS = new Map([
  ["Guid", "00000000-0000-0000-0000-000000000000"],
  ["TimeSpan", "00:00:00"],
  ["TimeOnly", "00:00:00"],
  ["DateOnly", "0001-01-01"],
]);

/** A parameter's default value as an expression of its TypeScript type, if it has one that can be written. */
export function writeDefault({ default: constant, type }: Parameter, context: WriterContext): string | undefined {
  if (!constant) return undefined;
  if (constant.kind === "null") return "null";
  const mapped = writeMapped(type, context)?.type;
  if (!mapped && type.kind === "declared" && type.declaration.kind === "enum") {
    return writeEnum(constant, type.declaration, context);
  }
  const written = mapped ?? SCALARS.get(nameOf(type))?.[0] ?? "unknown";
  if (constant.kind === "default") {
    const zero = ZEROS.get(nameOf(type));
    if (written === "Date") return `new ${context.global("Date")}("0001-01-01T00:00:00Z")`;
    return zero && written === "string" ? literal(zero) : undefined;
  }
  if (constant.kind !== "string" && constant.kind !== "number" && constant.kind !== "boolean") return undefined;
  if (written === "bigint") return Number.isSafeInteger(constant.value) ? `${constant.value}n` : undefined;
  return written === typeof constant.value || written === "unknown" ? literal(constant.value) : undefined;
}

function writeEnum(constant: Constant, declaration: TypeDeclaration, context: WriterContext): string | undefined {
  const { settings } = context;
  const value = constant.kind === "default" ? 0 : numberOf(constant);
  if (value === undefined) return undefined;
  const naming = enumNaming(declaration, settings);
  const { name } = context.use(declaration);
  const member = declaration.enumMembers.find((each) => each.value === value);
  if (member)
    return settings.enumStyle === "union" ? literal(enumValue(member, naming, settings)) : `${name}.${member.name}`;
  // No member has this value. Every serializer accepts digits in place of a name.
  return `${naming ? `"${value}" as string` : `${value} as number`} as ${name}`;
}
