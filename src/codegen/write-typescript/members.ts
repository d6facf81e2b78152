import type { Member, TypeDeclaration, TypeRef } from "../read-csharp/model.js";
import type { DeclaredType, ExternalType } from "../read-csharp/semantics/type-refs.js";
import { withTypeArguments } from "../read-csharp/semantics/type-refs.js";
import {
  argumentOf,
  attribute,
  flagOf,
  isOneOf,
  MESSAGEPACK,
  NEWTONSOFT,
  numberOf,
  STJ,
  textOf,
} from "./attributes.js";
import { applyNaming } from "./casing.js";
import type { WriterSettings } from "./settings.js";

/** A member as the serializers in use write it. */
export interface WireMember {
  source: Member;
  name: string;
  type: TypeRef;
  /** Its key in MessagePack, if it is there. */
  packed: string | number | undefined;
  /** When JSON leaves it out. */
  omitted: "never" | "whenNull" | "whenDefault" | "sometimes";
}

type InJson = Pick<WireMember, "name" | "omitted"> | undefined;
/** A type's attributes, with those that it inherits. */
type Owner = Pick<TypeDeclaration, "attributes">;

export function wireMembers(type: DeclaredType, settings: WriterSettings): WireMember[] {
  const { own } = inheritanceOf(type);
  const owner = { attributes: own.toReversed().flatMap(({ declaration }) => declaration.attributes) };
  const members = new Map<string, Member>();
  for (const level of own) {
    for (const member of level.declaration.members.filter((each) => !each.static)) {
      // System.Text.Json alone does not look at the attributes of an overridden property.
      const inherited = (member.override && members.get(member.name)?.attributes) || [];
      const kept = inherited.filter(
        (each) => !each.candidates.includes(`${STJ}.${each.name}`) || !/^Json(Ignore|PropertyName)$/.test(each.name),
      );
      members.set(member.name, {
        ...member,
        type: withTypeArguments(level, member.type),
        attributes: [...member.attributes, ...kept],
      });
    }
  }
  const written = [...members.values()].flatMap((source): WireMember[] => {
    const json =
      settings.json && (settings.json === "newtonsoft" ? inNewtonsoft : inSystemTextJson)(source, owner, settings);
    const packed = settings.messagePack ? inMessagePack(source, owner) : undefined;
    if (!json && packed === undefined) return [];
    const isInAll = (json || !settings.json) && (packed !== undefined || !settings.messagePack);
    const name = json?.name ?? applyNaming(source.name, settings.naming);
    return [{ source, name, type: source.type, packed, omitted: isInAll ? (json?.omitted ?? "never") : "sometimes" }];
  });
  return [...new Map(written.map((member) => [member.name, member])).values()];
}

const isPublic = (member: Member): boolean => member.accessibility === "public" && member.getter === "public";

function inSystemTextJson(member: Member, _owner: Owner, settings: WriterSettings): InJson {
  const ignore = attribute(member, "JsonIgnore", STJ);
  const condition = argumentOf(ignore, undefined, "Condition");
  if (ignore && (!condition || isOneOf(condition, "Always"))) return undefined;
  const isWritten = isPublic(member) && (member.kind === "property" || settings.includeFields);
  const isOnlyRead =
    !isWritten && member.kind === "property" && member.accessibility === "public" && member.setter === "public";
  if (!isWritten && !isOnlyRead && !attribute(member, "JsonInclude")) return undefined;
  const name = textOf(attribute(member, "JsonPropertyName")?.args[0]) ?? applyNaming(member.name, settings.naming);
  if (isOneOf(condition, "WhenWriting")) return { name, omitted: "sometimes" };
  if (condition ? isOneOf(condition, "WhenWritingDefault") : settings.ignoreDefaults)
    return { name, omitted: "whenDefault" };
  if (isOnlyRead && !attribute(member, "JsonInclude")) return { name, omitted: "sometimes" };
  return {
    name,
    omitted: (condition ? isOneOf(condition, "WhenWritingNull") : settings.ignoreNulls) ? "whenNull" : "never",
  };
}

function inNewtonsoft(member: Member, owner: Owner, settings: WriterSettings): InJson {
  const property = attribute(member, "JsonProperty");
  const isContract = attribute(owner, "DataContract");
  const data = isContract && attribute(member, "DataMember");
  const object = attribute(owner, "JsonObject");
  const isOptIn = isContract || isOneOf(argumentOf(object, 0, "MemberSerialization"), "OptIn");
  if (attribute(member, "JsonIgnore", NEWTONSOFT) || attribute(member, "NonSerialized")) return undefined;
  if (!isOptIn && attribute(member, "IgnoreDataMember")) return undefined;
  if (!property && !data && !attribute(member, "JsonRequired", NEWTONSOFT) && (isOptIn || !isPublic(member)))
    return undefined;
  // SignalR's resolver changes the case of stated names too.
  const stated = textOf(argumentOf(property, 0, "PropertyName")) ?? textOf(argumentOf(data, undefined, "Name"));
  const name = stated && settings.keepsStatedNames ? stated : applyNaming(stated ?? member.name, settings.naming);
  const dropsDefault = isOneOf(argumentOf(property, undefined, "DefaultValueHandling"), "Ignore", "IgnoreAndPopulate");
  if (dropsDefault || flagOf(argumentOf(data, undefined, "EmitDefaultValue")) === false)
    return { name, omitted: "sometimes" };
  if (settings.ignoreDefaults) return { name, omitted: "whenDefault" };
  const nulls =
    argumentOf(property, undefined, "NullValueHandling") ?? argumentOf(object, undefined, "ItemNullValueHandling");
  return { name, omitted: (nulls ? isOneOf(nulls, "Ignore") : settings.ignoreNulls) ? "whenNull" : "never" };
}

function inMessagePack(member: Member, owner: Owner): string | number | undefined {
  if (!isPublic(member) || attribute(member, "IgnoreMember") || attribute(member, "IgnoreDataMember")) return undefined;
  const object = attribute(owner, "MessagePackObject");
  if (object) {
    if (flagOf(argumentOf(object, 0, "keyAsPropertyName"))) return member.name;
    const key = (attribute(member, "Key", MESSAGEPACK) ?? attribute(member.positional ?? member, "Key", MESSAGEPACK))
      ?.args[0];
    return numberOf(key) ?? textOf(key);
  }
  const data = attribute(member, "DataMember");
  if (attribute(owner, "DataContract")) {
    return (
      data &&
      (numberOf(argumentOf(data, undefined, "Order")) ?? textOf(argumentOf(data, undefined, "Name")) ?? member.name)
    );
  }
  return member.name;
}

/** Whether MessagePack may leave a member out: with no attributes, it writes one that it cannot set only if a constructor takes it. */
export function mayBeUnpacked(member: Member, type: DeclaredType): boolean {
  const isAnnotated = inheritanceOf(type).own.some(
    ({ declaration }) => attribute(declaration, "MessagePackObject") ?? attribute(declaration, "DataContract"),
  );
  return !isAnnotated && member.setter !== "public" && !member.positional;
}

/** Whether a member promises a value, where nullable annotations are off. */
export function isRequired(member: Member): boolean {
  return (
    member.required ||
    Boolean(attribute(member, "Required") ?? attribute(member, "JsonRequired") ?? attribute(member, "NotNull")) ||
    Boolean(member.positional && attribute(member.positional, "Required")) ||
    flagOf(argumentOf(attribute(member, "DataMember"), undefined, "IsRequired")) === true ||
    isOneOf(argumentOf(attribute(member, "JsonProperty"), undefined, "Required"), "Always", "DisallowNull")
  );
}

/** A type and those that it has members from, bases first; and its bases that have no source. */
export function inheritanceOf(
  type: DeclaredType,
  seen = new Set<TypeDeclaration>(),
): { own: DeclaredType[]; externalBases: ExternalType[] } {
  const own: DeclaredType[] = [];
  const externalBases: ExternalType[] = [];
  seen.add(type.declaration);
  for (const base of type.declaration.bases.map((each) => withTypeArguments(type, each))) {
    if (base.kind === "external") externalBases.push(base);
    if (base.kind !== "declared" || seen.has(base.declaration)) continue;
    if (base.declaration.kind === "interface" && type.declaration.kind !== "interface") continue;
    const above = inheritanceOf(base, seen);
    own.push(...above.own);
    externalBases.push(...above.externalBases);
  }
  return { own: [...own, type], externalBases };
}
