// What C# source declares, with every name resolved. The writers work out how a serializer sends it.

export interface Location {
  /** An absolute path. */
  file: string;
  /** Counted from 1. */
  line: number;
}

export interface Warning extends Location {
  message: string;
}

export type TypeRef = TypeForm & {
  /** Written with `?`, or as `Nullable<T>`. */
  nullable: boolean;
  /** Written where nullable annotations are off, so a reference type without `?` may still be null. */
  oblivious: boolean;
};

export type TypeForm =
  /** `args` match the declaration's `typeParameters`. Declarations refer to each other, so the graph has cycles. */
  | { kind: "declared"; declaration: TypeDeclaration; args: TypeRef[] }
  /**
   * A type with no source, which the reader does not warn about. `name` is the last identifier, with keywords under
   * their .NET names (`int` is `Int32`, `dynamic` is `Object`). `candidates` are the full names that it may have.
   */
  | { kind: "external"; name: string; candidates: string[]; args: TypeRef[]; location: Location }
  | { kind: "parameter"; name: string }
  | { kind: "array"; element: TypeRef; rank: number }
  | { kind: "tuple"; elements: { name?: string | undefined; type: TypeRef }[] }
  | { kind: "anonymous"; properties: { name: string; type: TypeRef }[] }
  /** The reader has warned about it already. */
  | { kind: "unknown" };

export type Constant =
  | { kind: "null" }
  | { kind: "string"; value: string }
  | { kind: "boolean"; value: boolean }
  /** Integers beyond 2^53 are rounded. */
  | { kind: "number"; value: number }
  /** `type` is the enum's simple name. With no source there is no `value`. `members` has several names for `A | B`. */
  | { kind: "enum"; type: string; members: string[]; value?: number | undefined }
  | { kind: "type"; type: TypeRef }
  | { kind: "array"; items: Constant[] }
  /** `default` or `new()` of a type that is no primitive, enum, class or nullable: `Guid`, `DateTime`, a struct. */
  | { kind: "default" }
  | { kind: "unknown"; text: string };

export interface Attribute {
  /** Without namespace and `Attribute` suffix. */
  name: string;
  /** The full names that it may have, without the suffix: they tell the two `Key`s or `JsonIgnore`s apart. */
  candidates: string[];
  typeArgs: TypeRef[];
  args: Constant[];
  /** Both `Name = value` and `name: value`, spelled as in the source. */
  named: Record<string, Constant>;
}

export interface Described {
  name: string;
  /** The doc comment's summary and remarks, as plain text. */
  doc?: string | undefined;
  /** The message of `[Obsolete]`, which is empty if it has none. */
  obsolete?: string | undefined;
  attributes: Attribute[];
  location: Location;
}

export type Accessibility = "public" | "internal" | "protected" | "private";

export interface Member extends Described {
  /** A positional parameter of a record is a property that has the attributes written as `[property: …]`. */
  kind: "property" | "field";
  type: TypeRef;
  accessibility: Accessibility;
  /** Absent with no such accessor. A field has both, unless it is `readonly`. `init` counts as a setter. */
  getter?: Accessibility | undefined;
  setter?: Accessibility | undefined;
  /** True of constants too. */
  static: boolean;
  required: boolean;
  override: boolean;
  /** For a positional parameter: the attributes that stay on the parameter. */
  positional?: { attributes: Attribute[] } | undefined;
}

export interface EnumMember extends Described {
  value: number;
}

export interface TypeDeclaration extends Described {
  /** A `record struct` is a `struct`. */
  kind: "class" | "struct" | "record" | "interface" | "enum";
  /** Unique, as in ``Shop.Page`1.Cursor``. */
  id: string;
  /** Empty for the global namespace. */
  namespace: string;
  outer?: TypeDeclaration | undefined;
  accessibility: Accessibility;
  abstract: boolean;
  static: boolean;
  /** Those of its outer types first, then its own. */
  typeParameters: string[];
  /** Base class and interfaces, as written. For an enum, its underlying type if it names one. */
  bases: TypeRef[];
  /** The members of all of its partial declarations, without inherited ones. */
  members: Member[];
  enumMembers: EnumMember[];
}

export interface Parameter {
  name: string;
  /** For an upload, the type of an item. */
  type: TypeRef;
  /** An `IAsyncEnumerable<T>` or `ChannelReader<T>`. */
  upload: boolean;
  default?: Constant | undefined;
  doc?: string | undefined;
}

export interface Method extends Described {
  /** The name in messages: that of `[HubMethodName]`, or else `name`. */
  wireName: string;
  /** Only those that travel: no cancellation tokens and no services. */
  parameters: Parameter[];
  /** Without its `Task` or `ValueTask`; for a stream, the type of an item. Absent when nothing is returned. */
  result?: TypeRef | undefined;
  /** True as well of a classic method that reports progress. */
  stream: boolean;
  /** What a classic method returns after its progress. */
  finalResult?: TypeRef | undefined;
  returnsDoc?: string | undefined;
}

export interface Hub extends Described {
  namespace: string;
  /** For a hub of classic ASP.NET SignalR, the name in messages. Only such a hub has overloads among its methods. */
  classicName?: string | undefined;
  /** From `MapHub`, or from the attribute that marks an interface. */
  routes: string[];
  methods: Method[];
  /** What the server calls on clients. One with a `result` awaits the client's answer. */
  events: Method[];
}

/** What the start-up code says. A setting that it does not mention, or that cannot be read, is absent. */
export interface SerializerHints {
  newtonsoft?: boolean;
  messagePack?: boolean;
  /** A string enum converter among the JSON protocol's options. */
  stringEnums?: boolean;
  /** That converter's naming policy, spelled like `namingPolicy`. */
  enumNamingPolicy?: string;
  /** A member of `JsonNamingPolicy`, such as `SnakeCaseLower`, or `None`. Newtonsoft's resolvers map to the same names. */
  namingPolicy?: string;
  includeFields?: boolean;
  /** Null properties are left out. */
  ignoreNulls?: boolean;
  /** Zeros, `false` and other default values are left out too. */
  ignoreDefaults?: boolean;
  /** A Newtonsoft naming strategy that, unlike SignalR's own, leaves stated names alone. */
  keepsStatedNames?: boolean;
  /** A Newtonsoft naming strategy that leaves dictionary keys alone. */
  keepsKeys?: boolean;
  /** Where a classic server registers a serializer of its own, whose settings are not read. */
  replacedAt?: Location | undefined;
}

export interface CSharpModel {
  /** Sorted by name, then namespace. */
  hubs: Hub[];
  /** Every declared type but the hubs and their client interfaces, sorted by id. */
  allTypes(): TypeDeclaration[];
  /** `newtonsoft` says which JSON library's options to read. By default, it is the one that the start-up code adds. */
  serializer(newtonsoft?: boolean): SerializerHints;
  /** Sources, projects and solutions that were read. */
  files: string[];
  /** Folders in which a new file would be read too. */
  folders: string[];
  /** Types are resolved when first looked at, which can add warnings: read this last. */
  warnings: Warning[];
}

export interface ReadOptions {
  /** Symbols that `#if` takes as defined, besides those of the project. */
  defines?: readonly string[] | undefined;
  /** Read only classic hubs. Otherwise they are read where there are no others. */
  classic?: boolean | undefined;
}
