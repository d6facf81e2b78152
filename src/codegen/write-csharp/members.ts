import type { MemberModel } from "../read-contracts/model.js";
import { distinctNames } from "../read-contracts/names.js";
import { camel, escapeKeyword, literal, summary, xml } from "./syntax.js";
import { type CSharpTypes, nullable } from "./types.js";

/** One member, which the interface declares and the class implements. */
export interface ClientMember {
  doc: string;
  head: string;
  body: string;
}

const MAX_DELEGATE_ARGUMENTS = 16;

function parametersOf({ args }: MemberModel, place: string, types: CSharpTypes) {
  const claim = distinctNames(["cancellationToken", "start", "onGap"]);
  return args.map(({ name, optional, upload, schema }) => {
    const item = types.of(schema, `${place}, ${name}`);
    const type = upload ? `IAsyncEnumerable<${item}>` : optional ? nullable(item) : item;
    return { type, optional, name: escapeKeyword(claim(camel(name))), doc: schema.description };
  });
}

/** The method that calls a member of the server. `name` ends in Async. */
export function callOf(member: MemberModel, name: string, place: string, types: CSharpTypes): ClientMember {
  const parameters = parametersOf(member, place, types);
  const result = member.result && types.of(member.result, `${place}, result`);
  const call = `${literal(member.wireName)}, [${parameters.map((it) => it.name).join(", ")}]`;
  const [verb, returns, body] = {
    event: ["Sends", "Task", `Connection.SendCoreAsync(${call}`],
    method: result
      ? ["Calls", `Task<${result}>`, `Wire.InvokeAsync<${result}>(Connection, ${call}`]
      : ["Calls", "Task", `Connection.InvokeCoreAsync(${call}`],
    stream: ["Streams", `IAsyncEnumerable<${result}>`, `Wire.StreamAsync<${result}>(Connection, ${call}`],
    subscription: [
      "Follows, across reconnects, the values of",
      `IAsyncEnumerable<TopicItem<${result}>>`,
      `Wire.SubscribeAsync<${result}>(Connection, ${call}, start, onGap`,
    ],
    document: [
      "Follows, across reconnects, the states of",
      `IAsyncEnumerable<${result}>`,
      `Wire.FollowAsync<${result}>(Connection, ${call}`,
    ],
  }[member.kind];
  const list = [
    ...parameters.map(({ type, name, optional }) => `${type} ${name}${optional ? " = null" : ""}`),
    ...(member.kind === "subscription" ? ["TopicStart? start = null", "Action<long?>? onGap = null"] : []),
    "CancellationToken cancellationToken = default",
  ];
  // Not <param>, which the compiler would then want for every parameter.
  const notes = parameters.filter((it) => it.doc).map((it) => `/// <remarks>${xml(`${it.name}: ${it.doc}`)}</remarks>`);
  return {
    doc: [summary(`${verb} ${member.wireName}.`), ...notes].join("\n"),
    head: `${returns} ${name}(${list.join(", ")})`,
    body: `${body}, cancellationToken)`,
  };
}

/** The methods that register a handler for a member of the client: one for a plain handler, one for an async one. */
export function handlersOf(member: MemberModel, name: string, place: string, types: CSharpTypes): ClientMember[] {
  const inputs = parametersOf(member, place, types).map((it) => it.type);
  if (inputs.length > MAX_DELEGATE_ARGUMENTS) {
    types.warnings.add(`${place} is left out, as a C# delegate takes at most 16 arguments. Pass them as one object.`);
    return [];
  }
  const result = member.result && types.of(member.result, `${place}, result`);
  const generic = (type: string, of: string[]) => (of.length > 0 ? `${type}<${of.join(", ")}>` : type);
  const invoke = `handler(${inputs.map((type, index) => `Wire.Read<${type}>(args[${index}])`).join(", ")})`;
  const register = `Wire.${member.kind === "event" ? "On" : "Answer"}(Connection, ${literal(member.wireName)}, ${inputs.length}`;
  const names = member.args.map((arg) => arg.name).join(", ");
  const verb = member.kind === "event" ? "Handles" : "Answers";
  const doc = summary(`${verb} ${member.wireName}(${names}), until the result is disposed of.`);
  const overload = (handler: string, lambda: string) => ({
    doc,
    head: `IDisposable ${name}(${handler} handler)`,
    body: `${register}, ${lambda})`,
  });
  if (result) {
    return [
      overload(generic("Func", [...inputs, result]), `args => Task.FromResult<object?>(${invoke})`),
      overload(generic("Func", [...inputs, `Task<${result}>`]), `async args => await ${invoke}.ConfigureAwait(false)`),
    ];
  }
  return [
    overload(generic("Action", inputs), `args => { ${invoke}; return Task.FromResult<object?>(null); }`),
    overload(
      generic("Func", [...inputs, "Task"]),
      `async args => { await ${invoke}.ConfigureAwait(false); return null; }`,
    ),
  ];
}
