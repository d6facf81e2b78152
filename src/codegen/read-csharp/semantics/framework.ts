// The types of the framework members that most often produce an event's arguments.
import type { Location, TypeRef } from "../model.js";
import { argsOf, isExternal, itemOf, NUMERIC, nameOf, system } from "./type-refs.js";

const optional = (type: TypeRef): TypeRef => ({ ...type, nullable: true });

/** Patterns of `Owner.Member`, where the owner is a type's name, and the name of the result. */
const MEMBERS: [RegExp, string][] = [
  [/^\.Context$/, "HubCallerContext"],
  [
    /\.ConnectionId$|\.To(String|Short\w+String|Long\w+String|Base64String)$|Exception\.Message$|^Environment\.MachineName$|^JsonSerializer\.Serialize$|^JsonConvert\.SerializeObject$/,
    "String",
  ],
  [
    /^String\.(Empty|Format|Join|Concat|Trim\w*|To(Upper|Lower)\w*|Substring|Replace|Pad\w+|Remove|Insert)$|^Claim\.Value$|Encoding\.GetString$/,
    "String",
  ],
  [/^HubCallerContext\.UserIdentifier$|^IIdentity\.Name$|^INameValueCollection\.Get$|\.FindFirstValue$/, "String?"],
  [/^HubCallerContext\.User$/, "ClaimsPrincipal"],
  [/^HubCallerContext\.(QueryString|Headers)$/, "INameValueCollection"],
  [/^ClaimsPrincipal\.Identity$/, "IIdentity"],
  [/^ClaimsPrincipal\.FindFirst$/, "Claim"],
  [/^DateTime\.(Now|UtcNow|Today|Date|Add\w*|Parse|To\w+Time)$|^DateTimeOffset\.(Utc|Local)?DateTime$/, "DateTime"],
  [/^DateTimeOffset\.(Now|UtcNow|Add\w*|Parse|From\w+)$|^TimeProvider\.Get\w+Now$/, "DateTimeOffset"],
  [/^TimeSpan\.(From\w+|Zero)$|^Stopwatch\.Elapsed$/, "TimeSpan"],
  [/^Guid\.(NewGuid|Empty|Parse|CreateVersion7)$/, "Guid"],
  [/^Random\.Shared$/, "Random"],
  [/\.(Count|Length|IndexOf)$|^Random\.Next$|^Interlocked\.(In|De)crement$|^Convert\.ToInt32$/, "Int32"],
  [/\.(Ticks|LongCount|ToUnixTime\w+|ElapsedMilliseconds)$/, "Int64"],
  [/^TimeSpan\.Total\w+$|^Random\.NextDouble$|^Math\.\w+$|\.Average$/, "Double"],
  [
    /\.(Any|Contains\w*|Equals|StartsWith|EndsWith|IsNullOr\w+|HasValue|IsEmpty|IsAuthenticated|Try(Add|Remove|GetValue|Parse))$/,
    "Boolean",
  ],
];

export function frameworkMember(owner: TypeRef | undefined, name: string, location: Location): TypeRef | undefined {
  if (owner) {
    const [first, second] = argsOf(owner);
    const item = itemOf(owner);
    const list = (type: TypeRef) => system("List", location, [type]);
    if (owner.kind === "tuple")
      return owner.elements.find((element, at) => element.name === name || `Item${at + 1}` === name)?.type;
    if (owner.kind === "anonymous") return owner.properties.find((property) => property.name === name)?.type;
    if (/^(ConfigureAwait|AsTask|WithCancellation)$/.test(name) || (name === "Parse" && isExternal(owner, NUMERIC)))
      return owner;
    if (first && second && owner.kind === "external") {
      if (name === "Key") return first;
      if (/^(Value|GetOrAdd|AddOrUpdate)$/.test(name)) return second;
      if (name === "GetValueOrDefault") return optional(second);
      if (name === "Keys" || name === "Values") return list(name === "Keys" ? first : second);
    }
    if (first && /^(Result|Value|CurrentValue)$/.test(name) && isExternal(owner, /Task$|^Lazy$|^IOptions/))
      return first;
    if (owner.nullable && /^(Value|GetValueOrDefault)$/.test(name) && nameOf(owner) !== "Claim")
      return { ...owner, nullable: false };
    if (item) {
      // `await` leaves a type that is not a task as it is, so `ToListAsync` can share the rule of `ToList`.
      const method = name.replace(/Async$/, "");
      if (method === "ToArray") return { kind: "array", element: item, rank: 1, nullable: false, oblivious: false };
      if (
        /^(To(List|HashSet|Immutable(List|Array))|Where|(Order|Then)(By)?(Descending)?|(Take|Skip)(Last|While)?|Distinct(By)?|Reverse|Concat|Except|Union|Append|As[A-Z]\w+|Include|FindAll|ReadAll)$/.test(
          method,
        )
      )
        return list(item);
      if (/^(First|Last|Single|ElementAt|Dequeue|Peek|Pop|Read)$/.test(method)) return item;
      if (/^(\w+OrDefault|Find|M(in|ax)By)$/.test(method)) return optional(item);
      if (/^(Count|Any)$/.test(method)) return system(method === "Any" ? "Boolean" : "Int32", location);
    }
  }
  const result = MEMBERS.find(([pattern]) => pattern.test(`${nameOf(owner)}.${name}`))?.[1];
  return result ? { ...system(result.replace("?", ""), location), nullable: result.endsWith("?") } : undefined;
}
