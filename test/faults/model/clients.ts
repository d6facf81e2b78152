import { onTestFinished } from "vitest";
import { RawClassic } from "../../support/classic-raw.js";
import { type Client, drivers, type Pair } from "../../support/drivers.js";
import { recordingLogger } from "../../support/serve.js";
import { contractsOf } from "./application.js";
import type { Deployment } from "./deployment.js";

export interface Profile extends Pair {
  readonly kind: "own" | "stock" | "classic" | "ndjson";
  /** Which server it uses. With none, its requests go to each in turn. */
  readonly place: number | undefined;
}

/** What a client reports. */
export interface Listener {
  tick(source: string, n: number): void;
  /** It is about to make a new connection, and so may miss events. */
  reconnecting(): void;
}

/** One client of any kind. It has only the ways to call that its kind has. */
export interface ModelClient extends Partial<Pick<Client, "invoke" | "send" | "stream">> {
  /** Resolves once it is connected, with a new connection if it needs one. */
  connect(): Promise<void>;
  /** Calls the second hub. */
  invokeSide?(name: string, ...args: unknown[]): Promise<unknown>;
  /** Its socket was cut, which a classic client has to be told. */
  wasCut?(): void;
  close(): Promise<unknown>;
}

type Open = (deployment: Deployment, origin: string, profile: Profile, listener: Listener) => ModelClient;

const question = (text: string) => `${text}!`;
const prefixOf = ({ layout }: Deployment) => (layout.modules ? "Main_" : "");

const own: Open = ({ version, layout }, origin, { transport, protocol }, listener) => {
  const { main, side } = contractsOf(version);
  const options = {
    transports: [transport],
    protocol: protocol === "json" ? undefined : version.messagePack,
    retry: () => 25,
    logger: recordingLogger(),
  };
  const handlers = { tick: listener.tick, question };
  const modules = layout.modules ? version.connectModules(`${origin}/main`, options) : undefined;
  const hub: any =
    modules?.use(main, { handlers }) ?? version.connect(main, `${origin}/main`, { ...options, handlers });
  const second: any = modules?.use(side);
  hub.watch((state) => state.status === "reconnecting" && !state.resuming && listener.reconnecting());
  const call = (name, ...args) => hub.server[name](...args);
  return {
    invoke: call,
    send: call,
    stream: call,
    invokeSide: second && ((name, ...args) => second.server[name](...args)),
    connect: () => call("whoAmI"),
    close: () => (modules ?? hub).close(),
  };
};

const stock: Open = (deployment, origin, { transport, protocol }, listener) => {
  const prefix = prefixOf(deployment);
  const handlers = { [`${prefix}tick`]: listener.tick, [`${prefix}question`]: question };
  const options = { transport, protocol, handlers, statefulReconnect: true, contract: undefined as any };
  let client: Client | undefined;
  let isOpen = false;
  return {
    invoke: (name, ...args) => client!.invoke(prefix + name, ...args),
    send: (name, ...args) => client!.send(prefix + name, ...args),
    stream: (name, ...args) => client!.stream(prefix + name, ...args),
    invokeSide: prefix ? (name, ...args) => client!.invoke(`Side_${name}`, ...args) : undefined,
    async connect() {
      if (!isOpen) {
        listener.reconnecting();
        client = await drivers.stock11.open(`${origin}/main`, options);
        isOpen = true;
        void client.closed.then(() => (isOpen = false));
      }
      await client!.invoke(`${prefix}whoAmI`);
    },
    close: async () => client?.close(),
  };
};

const CLASSIC_TRANSPORTS = {
  WebSockets: "webSockets",
  ServerSentEvents: "serverSentEvents",
  LongPolling: "longPolling",
};

const classic: Open = (_deployment, origin, { transport }, listener) => {
  const waiting = new Map<string, { resolve(result: unknown): void; reject(error: Error): void }>();
  let raw: RawClassic | undefined;
  let isCut = false;
  let calls = 0;
  function failAll(reason: string) {
    for (const { reject } of waiting.values()) reject(new Error(reason));
    waiting.clear();
  }
  function end(ended: RawClassic, reason: string) {
    ended.drop();
    if (raw !== ended) return;
    raw = undefined;
    failAll(reason);
  }
  async function read(from: RawClassic) {
    for await (const { M, A, I, R, E, ended } of from.messages) {
      if (ended !== undefined) return end(from, ended);
      if (M === "tick") listener.tick(A[0], A[1]);
      else if (E) waiting.get(I)?.reject(new Error(E));
      else waiting.get(I)?.resolve(R);
    }
  }
  const call = (H: string, M: string, ...A: unknown[]) =>
    new Promise((resolve, reject) => {
      if (!raw || isCut) throw new Error("It is not connected.");
      waiting.set(`${++calls}`, { resolve, reject });
      raw
        .send(JSON.stringify({ H, M, A, I: calls }))
        .then((sent) => sent || reject(new Error("It was refused.")), reject);
    });
  function wasCut() {
    isCut = true;
    raw?.drop();
    failAll("Its transport was lost.");
  }
  return {
    invoke: (name, ...args) => call("Main", name, ...args),
    invokeSide: (name, ...args) => call("Side", name, ...args),
    wasCut,
    async connect() {
      if (!raw) {
        listener.reconnecting();
        raw = await new RawClassic(origin, CLASSIC_TRANSPORTS[transport], ["Main"]).start();
        const started = raw;
        started.onLost = () => raw === started && wasCut();
        void read(started);
      } else if (isCut) {
        // A real client tries for a while longer, and is then started again by its page.
        await raw
          .open("reconnect")
          .catch((error) => (/404/.test(error.message) ? end(raw!, error.message) : Promise.reject(error)));
      }
      isCut = false;
      await call("Main", "whoAmI");
    },
    async close() {
      await raw?.request("abort", {});
      raw?.drop();
    },
  };
};

const ndjson: Open = (deployment, origin) => ({
  async *stream(name, ...args) {
    const response = await fetch(`${origin}/main/stream/${prefixOf(deployment)}${name}?args=${JSON.stringify(args)}`);
    if (!response.ok) throw new Error(await response.text());
    yield* (await response.text())
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  },
  async connect() {},
  async close() {},
});

export function openClient(deployment: Deployment, origin: string, profile: Profile, listener: Listener): ModelClient {
  const client = { own, stock, classic, ndjson }[profile.kind](deployment, origin, profile, listener);
  onTestFinished(() => void client.close().catch(() => {}));
  return client;
}
