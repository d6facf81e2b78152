import { setTimeout as delay } from "node:timers/promises";
import { HttpTransportType, HubConnectionBuilder, HubConnectionState, LogLevel } from "@microsoft/signalr";
import { expect, onTestFinished, test, vi } from "vitest";
import { range } from "../../support/async.js";
import { observeOwnSends } from "../../support/drivers.js";
import { TRANSPORTS } from "../cluster/servers.js";
import { follow, isAlive, startApp } from "./processes.js";

const CALL_EVERY_MS = 20;
/** Each worker sends consecutive numbers to all clients. */
const COUNTING = `import { office } from "./contract.js";
export function prepare(server) {
  let count = 0;
  server.every(20, () => server.hub(office).clients.all.said([process.pid, count++]));
}`;

type App = Awaited<ReturnType<typeof startApp>>;
type Report = (problem: string) => void;

/** Checks that one connection hears each worker's numbers with none left out or repeated. */
function listener(report: Report) {
  const last = new Map<number, number>();
  return {
    last,
    said([pid, count]: [number, number]) {
      if (count !== (last.get(pid) ?? count - 1) + 1) report(`heard ${count} after ${last.get(pid)}`);
      last.set(pid, count);
    },
  };
}

async function own(app: App, transport: (typeof TRANSPORTS)[number], report: Report) {
  const { last, said } = listener(report);
  // A refusal would need a second try.
  const client = app.connect({ transports: [transport], handlers: { said }, retry: [0] });
  client.watch(({ status }) => status === "connected" || last.clear());
  client.onMissedEvents(() => report("was told of missed events"));
  return { last, seen: await follow(client), call: (name: string, ...args: unknown[]) => client.server[name](...args) };
}

async function stock(app: App, transport: (typeof TRANSPORTS)[number], report: Report) {
  const { last, said } = listener(report);
  const connection = new HubConnectionBuilder()
    .withUrl(`${app.origin}/hub`, { transport: HttpTransportType[transport] })
    .configureLogging(LogLevel.None)
    .withAutomaticReconnect([0])
    .build();
  observeOwnSends(connection);
  connection.on("said", said);
  connection.onreconnecting((error) => {
    last.clear();
    if (error) report(`was cut off: ${error.message}`);
  });
  connection.onclose((error) => report(`gave up: ${error?.message}`));
  await connection.start();
  onTestFinished(() => connection.stop());
  async function call(name: string, ...args: unknown[]) {
    await vi.waitUntil(() => connection.state === HubConnectionState.Connected, { timeout: 15_000, interval: 5 });
    return connection.invoke(name, ...args);
  }
  return { last, seen: undefined, call };
}

test("SIGHUP under steady calls and broadcasts moves every client to new code, and loses nothing", async () => {
  const app = await startApp({}, COUNTING);
  const problems: string[] = [];
  const clients = await Promise.all(
    [own, stock].flatMap((kind) =>
      [...TRANSPORTS, ...TRANSPORTS].map(async (transport) => {
        const report = (problem: string) => void problems.push(`${kind.name} on ${transport} ${problem}`);
        return { kind, report, ...(await kind(app, transport, report)) };
      }),
    ),
  );
  const failed: number[] = [];
  let [next, calling] = [0, true];
  const callers = clients.map(async ({ kind, report, call }) => {
    while (calling) {
      const value = next++;
      await call("write", value).catch((error) =>
        kind === own ? report(`failed: ${error.message}`) : failed.push(value),
      );
      await delay(CALL_EVERY_MS);
    }
  });

  const old = app.all("listening").map(({ pid }) => pid);
  app.deploy(2, COUNTING);
  app.child.kill("SIGHUP");
  await expect.poll(() => old.filter(isAlive), { timeout: 40_000 }).toEqual([]);
  const successors = app
    .all("listening")
    .map(({ pid }) => pid)
    .slice(2);
  calling = false;
  await Promise.all(callers);

  expect([problems, app.problems(), successors.length]).toEqual([[], [], 2]);
  const stored: number[] = await clients[0].call("stored");
  // A stock client's call that a draining worker refuses fails, and has not run.
  expect(stored.toSorted((a, b) => a - b)).toEqual(range(next).filter((value) => !failed.includes(value)));
  for (const { call, last, seen } of clients) {
    expect(await call("where")).toMatchObject({ version: 2 });
    await expect.poll(() => successors.every((pid) => last.has(pid))).toBe(true);
    if (seen) await expect.poll(() => seen).toEqual(stored);
  }
  expect(problems).toEqual([]);
}, 60_000);
