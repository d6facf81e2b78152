import type { CSharpModel, SerializerHints } from "../read-csharp/model.js";
import { NAMINGS, type Naming } from "./casing.js";

export type Serializer = "system-text-json" | "newtonsoft" | "messagepack";

/** What the user may state. The rest comes from the server's start-up code. */
export interface GenerateOptions {
  serializer?: readonly Serializer[] | undefined;
  naming?: Naming | undefined;
  enumStyle?: "const" | "enum" | "union" | undefined;
  enumValues?: "numbers" | "names" | undefined;
  /** TypeScript types, by the simple or full name of a C# type. */
  map?: ReadonlyMap<string, string> | undefined;
  allTypes?: boolean | undefined;
  /** Also write the declarations of `$.connection`. */
  classic?: boolean | undefined;
}

type Flag = "includeFields" | "ignoreNulls" | "ignoreDefaults" | "keepsStatedNames" | "keepsKeys";

export interface WriterSettings extends Pick<SerializerHints, Flag> {
  /** Absent if clients use only MessagePack. */
  json: "system-text-json" | "newtonsoft" | undefined;
  messagePack: boolean;
  naming: Naming;
  enumStyle: "const" | "enum" | "union";
  /** Present if every enum is written by name. */
  enumNaming: Naming | undefined;
  map: ReadonlyMap<string, string>;
  /** Types are those of parsed JSON, with nothing converted, and so have no shapes. */
  unconverted?: true;
}

export function resolveSettings(model: CSharpModel, options: GenerateOptions): WriterSettings {
  const stated = options.serializer?.find((name) => name !== "messagepack");
  const hints = model.serializer(stated && stated === "newtonsoft");
  const detected: Serializer[] = [hints.newtonsoft ? "newtonsoft" : "system-text-json"];
  if (hints.messagePack) detected.push("messagepack");
  const serializers = options.serializer ?? detected;
  const json = serializers.find((name) => name !== "messagepack");
  const byName = options.enumValues ? options.enumValues === "names" : hints.stringEnums || !json;
  return {
    ...hints,
    json,
    messagePack: serializers.includes("messagepack"),
    naming: options.naming ?? NAMINGS[hints.namingPolicy ?? ""] ?? "camel",
    enumStyle: options.enumStyle ?? "const",
    enumNaming: byName ? (NAMINGS[hints.enumNamingPolicy ?? ""] ?? "none") : undefined,
    map: options.map ?? new Map(),
  };
}
