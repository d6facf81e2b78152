const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

/** How a .NET type is seen: its TypeScript type, its shape, and the shape that MessagePack needs if that is another. */
type Scalar = readonly [type: string, shape?: string | undefined, packedShape?: string];

const each = (names: string, scalar: Scalar) => [...words(names)].map((name) => [name, scalar] as const);

export const SCALARS: ReadonlyMap<string, Scalar> = new Map([
  ...each("String Guid Uri Version", ["string"]),
  ...each("Boolean", ["boolean"]),
  ...each("Byte SByte Int16 UInt16 Int32 UInt32 Double Half", ["number"]),
  ...each("Single", ["number", undefined, "net.single"]),
  ...each("Decimal", ["number", undefined, "net.decimal"]),
  ...each("Int64 UInt64 Int128 UInt128", ["bigint", '"bigint"']),
  ...each("Char", ["string", undefined, "net.char"]),
  ...each("DateTime", ["Date", '"date"']),
  ...each("DateTimeOffset", ["Date", '"dateTimeOffset"']),
  ...each("DateOnly", ["string", undefined, "net.dateOnly"]),
  ...each("TimeSpan TimeOnly", ["string", undefined, "net.timeSpan"]),
  ...each("Object JsonElement JsonDocument JsonNode JsonValue JToken JValue", ["unknown"]),
  ...each("JsonObject JObject ExpandoObject Hashtable IDictionary", ["{ [key: string]: unknown }"]),
  ...each("JsonArray JArray ArrayList IEnumerable ICollection IList Array", ["unknown[]"]),
]);

export const INTEGERS = words("Byte SByte Int16 UInt16 Int32 UInt32 Int64 UInt64");

export const VALUE_TYPES = words(
  `${[...INTEGERS].join(" ")} Int128 UInt128 Boolean Half Single Double Decimal Char Guid DateTime DateTimeOffset DateOnly
  TimeOnly TimeSpan JsonElement KeyValuePair ValueTuple Memory ReadOnlyMemory ArraySegment ImmutableArray`,
);

export const SEQUENCES = words(
  `List IList IReadOnlyList IEnumerable ICollection IReadOnlyCollection Collection ReadOnlyCollection ObservableCollection
  ReadOnlyObservableCollection BindingList HashSet ISet IReadOnlySet SortedSet FrozenSet LinkedList Queue Stack ConcurrentBag
  ConcurrentQueue ConcurrentStack ImmutableArray ImmutableList IImmutableList ImmutableHashSet IImmutableSet
  ImmutableSortedSet ImmutableQueue ImmutableStack IOrderedEnumerable IQueryable Memory ReadOnlyMemory ArraySegment`,
);

export const DICTIONARIES = words(
  `Dictionary IDictionary IReadOnlyDictionary ReadOnlyDictionary SortedDictionary SortedList OrderedDictionary
  ConcurrentDictionary FrozenDictionary ImmutableDictionary IImmutableDictionary ImmutableSortedDictionary`,
);
