import type { HubModel } from "../read-contracts/model.js";
import { distinctNames, pascal } from "../read-contracts/names.js";
import { type ClientMember, callOf, handlersOf } from "./members.js";
import { block, summary } from "./syntax.js";
import type { CSharpTypes } from "./types.js";

const EVENTS = [
  ["Reconnecting", "Exception?", "The connection was lost, and the client is trying again."],
  ["Reconnected", "string?", "The client has a new connection, with this id. It is in no group yet."],
  ["Closed", "Exception?", "The client was stopped, or has given up."],
] as const;

const LIFECYCLE: ClientMember[] = [
  { doc: summary("Whether the client is connected."), head: "HubConnectionState State", body: "Connection.State" },
  ...[
    ["Start", "Connects. Register handlers first, so that nothing is missed."],
    ["Stop", "Disconnects. The client can be started again."],
  ].map(([verb, doc = ""]) => ({
    doc: summary(doc),
    head: `Task ${verb}Async(CancellationToken cancellationToken = default)`,
    body: `Connection.${verb}Async(cancellationToken)`,
  })),
];

/** A hub's interface, its class `name`, and their registration. */
export function declareClient(hub: HubModel, name: string, types: CSharpTypes, messagePack: boolean): string[] {
  const claim = distinctNames([name, "Start", "Stop", "Dispose"]);
  const claimCall = (key: string) => claim(/^(Start|Stop|Dispose)$/.test(key) ? `${key}OnServer` : key);
  const claimHandler = distinctNames([name]);
  const signatures = [
    ...LIFECYCLE,
    ...hub.server.map((it) => callOf(it, `${claimCall(pascal(it.key))}Async`, `${hub.name}.server.${it.key}`, types)),
    ...hub.client.flatMap((it) =>
      handlersOf(it, claimHandler(`On${pascal(it.key)}`), `${hub.name}.client.${it.key}`, types),
    ),
  ];
  const inherited = (member: string) => `/// <inheritdoc/>\npublic ${member}`;
  const options = "Action<HttpConnectionOptions>? http = null, Action<IHubConnectionBuilder>? configure = null";
  return [
    block(`${summary(`A client of the ${hub.name} hub.`)}\npublic interface I${name} : IAsyncDisposable`, [
      ...EVENTS.map(([event, type, doc]) => `${summary(doc)}\nevent Func<${type}, Task>? ${event};`),
      ...signatures.map(({ doc, head }) => `${doc}\n${head}${head.endsWith(")") ? ";" : " { get; }"}`),
    ]),
    block(
      `${summary(`A client of the ${hub.name} hub, on a connection that it disposes of.`)}
public sealed partial class ${name}(HubConnection connection) : I${name}`,
      [
        `${summary("Makes a client that reconnects. It connects when it is started.")}
public static ${name} Create(string url, ${options})
{
    var builder = new HubConnectionBuilder().WithUrl(url, options => http?.Invoke(options)).WithAutomaticReconnect();${messagePack ? "\n    builder.AddContractMessagePack();" : ""}
    configure?.Invoke(builder);
    return new(builder.Build());
}`,
        `${summary("The connection underneath.")}\npublic HubConnection Connection { get; } = connection;`,
        ...EVENTS.map(([event, type]) =>
          inherited(
            `event Func<${type}, Task>? ${event} { add => Connection.${event} += value; remove => Connection.${event} -= value; }`,
          ),
        ),
        ...signatures.map(({ head, body }) => inherited(`${head} =>\n    ${body};`)),
        inherited("ValueTask DisposeAsync() => Connection.DisposeAsync();"),
      ],
    ),
    block(`${summary(`Registers the client of the ${hub.name} hub.`)}\npublic static class ${name}Extensions`, [
      `${summary(`Adds I${name} as a singleton, which the application starts.`)}
public static IServiceCollection Add${name}(this IServiceCollection services, string url, ${options}) =>
    services.Add${name}(_ => ${name}.Create(url, http, configure));`,
      `${summary(`Adds I${name} as a singleton that is made from other services.`)}
public static IServiceCollection Add${name}(this IServiceCollection services, Func<IServiceProvider, I${name}> create) =>
    services.AddSingleton(create);`,
    ]),
  ];
}
