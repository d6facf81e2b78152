import { spawn } from "node:child_process";
import { once } from "node:events";
import { contract, event, typed } from "hubwire";
import { implement } from "hubwire/server";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { reference } from "../../../test/fixtures/reference-hub/contract.js";
import { AsyncQueue, deferred, failure } from "../../../test/support/async.js";
import { bundle } from "../../../test/support/browser.js";
import {
  type Interception,
  interceptedHub,
  type SeenRequest,
  transports,
} from "../../../test/support/intercepted-hub.js";
import { recordingLogger, serve } from "../../../test/support/serve.js";
import { reaches, statuses } from "../../../test/support/states.js";

describe("states", () => {
  test.each(transports)("a watcher follows a whole life over %s", async (transport) => {
    const backend = await interceptedHub();
    const hub = backend.client({ transports: [transport], autoStart: false, retry: () => 0 });
    const seen = statuses(hub);
    await hub.start();
    const [connectionId] = (await hub.server.whoAmI()).split("|");
    expect(hub.state).toEqual({ status: "connected", connectionId, transport });
    backend.cut();
    expect(await reaches(hub, "reconnecting")).toMatchObject({ error: { code: "CONNECTION_LOST" }, resuming: false });
    expect((await reaches(hub, "connected")).connectionId).not.toBe(connectionId);
    await hub.stop();
    await hub.close();
    const changes = seen.filter((status, index) => status !== seen[index - 1]);
    expect(changes).toEqual(["stopped", "connecting", "connected", "reconnecting", "connected", "stopped", "closed"]);
  });

  test("a watcher can be removed, and one that throws disturbs no other", async () => {
    const backend = await interceptedHub();
    const logger = recordingLogger();
    const hub = backend.client({ logger });
    const removed: string[] = [];
    hub.watch(({ status }) => removed.push(status))();
    hub.watch(({ status }) => status === "connected" && JSON.parse(""));
    await hub.start();
    expect(removed).toEqual(["connecting"]);
    expect(logger.at("error")).toMatchObject([{ message: "A watcher failed." }]);
  });

  test("a silent server is given up after serverTimeoutMs", async () => {
    const backend = await interceptedHub();
    const hub = backend.client({ serverTimeoutMs: 50 });
    expect((await reaches(hub, "reconnecting")).error).toMatchObject({ code: "TIMEOUT" });
  });
});

describe("start, stop and close", () => {
  test("stop keeps handlers, and a call made after it waits for the next start", async () => {
    const backend = await interceptedHub();
    const welcomes = new AsyncQueue<string>();
    const hub = backend.client({ handlers: { welcome: (id) => welcomes.put(id) } });
    const first = await welcomes.take();
    await hub.stop();
    const waiting = hub.server.wait(`left:${first}`);
    await Promise.all([hub.start(), hub.start()]);
    expect(await waiting).toBe("clean");
    expect(await welcomes.take()).not.toBe(first);
    expect(backend.count("negotiate")).toBe(2);
  });

  test("stop rejects the calls that are waiting, so the next start does not send them", async () => {
    const hub = (await interceptedHub()).client();
    const waiting = [failure(hub.server.echo("mine")), failure(hub.server.count(1).next())];
    await hub.stop();
    await hub.start();
    expect(await Promise.all(waiting)).toMatchObject([{ code: "CLOSED" }, { code: "CLOSED" }]);
  });

  test("a stop and a start in the middle of connecting leave one connection", async () => {
    const backend = await interceptedHub();
    const hub = backend.client();
    const interrupted = failure(hub.start());
    void hub.stop();
    await hub.start();
    expect((await interrupted).code).toBe("CLOSED");
    expect(await hub.server.echo("one")).toBe("one");
    expect(backend.count("WebSockets")).toBe(1);
  });

  test("close fails waiting calls, later calls and start", async () => {
    const hub = (await interceptedHub()).client({ autoStart: false });
    const waiting = failure(hub.server.nothing());
    await hub.close();
    const errors = await Promise.all([waiting, failure(hub.server.count(1).next()), failure(hub.start())]);
    expect(errors.map(({ code }) => code)).toEqual(["CLOSED", "CLOSED", "CLOSED"]);
  });

  test.each(transports)("an event sent just before close is delivered over %s, and does not reject", async (name) => {
    const heard = deferred<string>();
    const door = contract("Door", { server: { leave: event({ args: [typed<string>()] }) } });
    const { client } = await serve(implement(door, { leave: (_call, text) => heard.resolve(text) }));
    const hub = client({ transports: [name] });
    await hub.start();
    await Promise.all([hub.server.leave("bye"), hub.close()]);
    expect(await heard.promise).toBe("bye");
  });

  test("a close that follows a stop waits for the same goodbye", async () => {
    const backend = await interceptedHub();
    const hub = backend.client({ transports: ["LongPolling"] });
    await hub.start();
    const sends = backend.count("send");
    void hub.stop();
    await hub.close();
    expect(backend.count("send")).toBeGreaterThan(sends);
  });
});

describe("a process ends by itself after close", () => {
  const program = bundle(
    `import { contract, method } from "hubwire";
    import { connect } from "hubwire/client";
    const hour = 3_600_000;
    const hub = connect(contract("Reference", { server: { nothing: method() } }), process.env.HUB, {
      transports: [process.env.TRANSPORT], retry: [hour], connectTimeoutMs: hour, waitTimeoutMs: hour,
    });
    hub.server.nothing().catch(() => {});
    hub.watch(({ status, error }) => (error || status === "connected") && process.send("settled"));
    process.once("message", () => hub.close().then(() => process.disconnect()));`,
    { platform: "node", external: ["ws"] },
  );

  const moments: [string, string, SeenRequest["step"]?, Interception?][] = [
    ["negotiating", "WebSockets", "negotiate", "hold"],
    ["waiting to retry", "WebSockets", "negotiate", 503],
    ["shaking hands", "LongPolling", "send", "hold"],
    ...transports.map((name) => ["opening", name, name, "hold"] as (typeof moments)[0]),
    ...transports.map((name) => ["connected", name] as (typeof moments)[0]),
  ];
  test.for(moments)("while %s, with %s", async ([, transport, at, interception]) => {
    const backend = await interceptedHub();
    const held = deferred();
    backend.intercept = ({ step }) => {
      if (step === at && interception === "hold") held.resolve();
      return step === at && interception;
    };
    const { code } = await program;
    const child = spawn(process.execPath, ["--input-type=module"], {
      env: { ...process.env, HUB: backend.url, TRANSPORT: transport },
      stdio: ["pipe", "inherit", "inherit", "ipc"],
    });
    onTestFinished(() => void child.kill());
    child.stdin!.end(code);
    await Promise.race([held.promise, once(child, "message")]);
    child.send("close");
    expect(await once(child, "exit")).toEqual([0, null]);
  });
});

describe("onConnected", () => {
  test("runs before waiting calls, and again after each fresh connection", async () => {
    const backend = await interceptedHub();
    const hub = backend.client({
      retry: () => 0,
      async onConnected({ server }) {
        await server.join("lobby");
        await server.note("hook", 0);
      },
    });
    const noteAndRead = async (text: string) => (await Promise.all([hub.server.note(text, 0), hub.server.notes()]))[1];
    expect(await noteAndRead("first")).toEqual(["hook", "first"]);
    backend.cut();
    await reaches(hub, "reconnecting");
    expect(await noteAndRead("second")).toEqual(["hook", "second"]);
    const { connectionId } = await reaches(hub, "connected");
    expect(await backend.server.hub(reference).groups.members("lobby")).toContainEqual({ connectionId });
  });

  test("does not run after a resume, which keeps the groups", async () => {
    const backend = await interceptedHub({ statefulReconnect: true });
    let runs = 0;
    const hub = backend.client({ onConnected: () => runs++ });
    await hub.server.nothing();
    backend.cut();
    expect((await reaches(hub, "reconnecting")).resuming).toBe(true);
    await hub.server.nothing();
    expect(runs).toBe(1);
  });

  test("its first call does not wait even when it is made on the client itself", async () => {
    const hub = (await interceptedHub()).client({ onConnected: (): Promise<void> => hub.server.note("hook", 0) });
    expect(await hub.server.notes()).toEqual(["hook"]);
  });

  test("one that throws is logged, and the attempt is made again", async () => {
    const backend = await interceptedHub();
    const logger = recordingLogger();
    const err = new Error("Not yet.");
    const hub = backend.client({
      logger,
      retry: [0],
      onConnected: () => backend.count("negotiate") === 1 && Promise.reject(err),
    });
    await hub.server.nothing();
    expect(backend.count("negotiate")).toBe(2);
    expect(logger.at("error")).toMatchObject([{ message: "onConnected failed.", details: { err } }]);
  });

  test("one that outlasts connectTimeoutMs fails the attempt", async () => {
    onTestFinished(() => void vi.useRealTimers());
    const backend = await interceptedHub();
    const entered = deferred();
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const onConnected = () => new Promise(() => entered.resolve());
    const starting = failure(backend.client({ onConnected, retry: [], connectTimeoutMs: 1000 }).start());
    await entered.promise;
    vi.advanceTimersByTime(1000);
    expect(await starting).toMatchObject({ code: "TIMEOUT", message: expect.stringContaining("onConnected did not") });
  });

  test("a stop while it runs is final", async () => {
    const [entered, leave] = [deferred(), deferred()];
    const hub = (await interceptedHub()).client({
      onConnected() {
        entered.resolve();
        return leave.promise;
      },
    });
    const seen = statuses(hub);
    await entered.promise;
    const stopped = hub.stop();
    leave.resolve();
    await stopped;
    expect(seen).toEqual(["connecting", "stopped"]);
  });
});
