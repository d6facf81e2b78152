import { afterAll, beforeAll, onTestFinished } from "vitest";
import { runDotnet } from "../../support/dotnet.js";
import { EVENTS, type Open, RECONNECT_DELAY_MS, Reports } from "./driver.js";

/** Runs `Microsoft.AspNet.SignalR.Client` for the suite that this is called in. One process holds all connections. */
export function useDotnetClient(): Open {
  let program: Awaited<ReturnType<typeof runDotnet>>;
  let lastId = 0;
  const listeners = new Map<number, (kind: any, value: any) => void>();
  beforeAll(async () => {
    program = await runDotnet("classic");
    program.lines.on("line", (line) => {
      const { id, kind, value } = JSON.parse(line);
      listeners.get(id)?.(kind, value);
    });
  }, 180_000);
  afterAll(() => program?.stop());

  function run(op: string, fields: object) {
    const id = ++lastId;
    const progress: unknown[] = [];
    program.input.write(`${JSON.stringify({ id, op, ...fields })}\n`);
    return new Promise<{ result: any; progress: unknown[] }>((resolve, reject) => {
      listeners.set(id, (kind, value) => {
        if (kind === "progress") return progress.push(value);
        listeners.delete(id);
        return kind === "done" ? resolve({ result: value, progress }) : reject(value);
      });
    });
  }

  return async (origin, { transport, query = {} }) => {
    const subject = ++lastId;
    const reports = new Reports();
    listeners.set(subject, (kind, value) => reports.put(kind, value));
    const url = `${origin}/signalr`;
    const opening = { subject, url, transport, query, events: EVENTS, reconnectDelayMs: RECONNECT_DELAY_MS };
    const { result } = await run("open", opening);
    const stop = () => run("stop", { subject });
    onTestFinished(async () => void (await stop()));
    return {
      ...result,
      reports,
      invoke: (hub, name, ...args) => run("invoke", { subject, hub, name, args }),
      setState: (hub, name, value) => run("setState", { subject, hub, name, args: [value] }),
      getState: async (hub, name) => (await run("getState", { subject, hub, name })).result,
      stop,
    };
  };
}
