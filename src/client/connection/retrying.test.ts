import type { HubError } from "hubwire";
import type { RetryContext } from "hubwire/client";
import { describe, expect, test } from "vitest";
import { deferred, failure, range } from "../../../test/support/async.js";
import { interceptedHub, transports } from "../../../test/support/intercepted-hub.js";
import { recordingLogger } from "../../../test/support/serve.js";
import { reaches, statuses } from "../../../test/support/states.js";
import { backOff } from "../../util/retry.js";

describe("retries", () => {
  test("by default they cover the first connect, and a call waits for them", async () => {
    const backend = await interceptedHub();
    backend.intercept = () => backend.requests.length <= 2 && 503;
    const logger = recordingLogger();
    const hub = backend.client({ logger });
    const seen = statuses(hub);
    expect(await hub.server.echo("at last")).toBe("at last");
    expect(seen).toEqual(["connecting", "connecting", "connecting", "connected"]);
    expect(logger.entries.map(({ details }) => details.delay >= 125 && details.delay <= 1000)).toEqual([true, true]);
  });

  test.each([
    [0, 500],
    [3, 4000],
    [6, 30_000],
    [5000, 30_000],
  ])("the default delay of retry %i is spread between a quarter and all of %i ms", (attempt, most) => {
    const delays = range(1000).map(() => backOff({ attempt }) / most);
    expect(Math.min(...delays)).toSatisfy((least: number) => least >= 0.25 && least < 0.35);
    expect(Math.max(...delays)).toSatisfy((greatest: number) => greatest > 0.9 && greatest <= 1);
  });

  test("a list gives one retry for each delay, and then the cause", async () => {
    const backend = await interceptedHub();
    backend.intercept = () => 503;
    const hub = backend.client({ retry: [0, 1] });
    const error = await failure(hub.server.nothing());
    expect(error.code).toBe("CONNECT_FAILED");
    expect(hub.state).toEqual({ status: "closed", error });
    expect(backend.count("negotiate")).toBe(3);
  });

  test("a function sees the cause, counts from 0 after each connection, and can give up", async () => {
    const backend = await interceptedHub();
    backend.intercept = () => backend.requests.length === 1 && 503;
    const asked: unknown[] = [];
    const retry = ({ attempt, error }: RetryContext) => {
      asked.push([attempt, (error as HubError).code]);
      return attempt < 1 ? 0 : null;
    };
    const hub = backend.client({ retry });
    await hub.start();
    backend.intercept = () => 503;
    backend.cut();
    await reaches(hub, "closed");
    expect(asked).toEqual([
      [0, "CONNECT_FAILED"],
      [0, "CONNECTION_LOST"],
      [1, "CONNECT_FAILED"],
    ]);
  });

  test("a function that throws is logged, and ends them", async () => {
    const backend = await interceptedHub();
    backend.intercept = () => 503;
    const logger = recordingLogger();
    const hub = backend.client({ logger, retry: () => JSON.parse("") });
    expect((await failure(hub.start())).code).toBe("CONNECT_FAILED");
    expect(logger.at("error")).toMatchObject([{ message: "The retry function failed." }]);
  });

  test("a function may stop the client", async () => {
    const backend = await interceptedHub();
    backend.intercept = () => 503;
    const hub = backend.client({
      retry() {
        void hub.stop();
        return 0;
      },
    });
    await failure(hub.start());
    expect(hub.state).toEqual({ status: "stopped" });
  });

  test("a connection that is lost during onConnected counts as a failed attempt", async () => {
    const backend = await interceptedHub();
    const third = deferred<number[]>();
    const attempts: number[] = [];
    const hub = backend.client({
      retry({ attempt }) {
        if (attempts.push(attempt) < 3) return 0;
        third.resolve(attempts);
      },
      async onConnected({ server }) {
        backend.cut();
        await server.hang("never").catch(() => {});
      },
    });
    const seen = statuses(hub);
    expect(await third.promise).toEqual([0, 1, 2]);
    expect(seen).not.toContain("reconnecting");
  });
});

describe("refusals", () => {
  test.each([
    [401, "UNAUTHORIZED"],
    [403, "FORBIDDEN"],
    [{ error: "Go away." }, "REFUSED"],
  ])("%j ends the retries with %s, until the next start", async (interception, code) => {
    const backend = await interceptedHub();
    backend.intercept = () => interception;
    const hub = backend.client({ retry: () => 0 });
    const error = await failure(hub.server.nothing());
    expect(error.code).toBe(code);
    expect(hub.state).toEqual({ status: "closed", error });
    expect(await failure(hub.server.nothing())).toBe(error);
    expect(backend.requests).toHaveLength(1);

    backend.intercept = () => undefined;
    await hub.start();
    expect(await hub.server.echo("welcome")).toBe("welcome");
  });

  describe.each(transports)("over %s", (transport) => {
    test("a 401 after negotiating ends them too", async () => {
      const backend = await interceptedHub();
      backend.intercept = ({ step }) => step !== "negotiate" && 401;
      expect((await failure(backend.client({ transports: [transport] }).start())).code).toBe("UNAUTHORIZED");
    });

    test("a Close without allowReconnect ends them with the server's reason", async () => {
      const backend = await interceptedHub();
      const hub = backend.client({ transports: [transport], query: { refuse: "" }, retry: () => 0 });
      const { error } = await reaches(hub, "closed");
      expect(error).toMatchObject({ code: "HUB_ERROR", message: "Not today." });
      const kicked = backend.client({ transports: [transport] });
      kicked.server.closeMe().catch(() => {});
      expect((await reaches(kicked, "closed")).error).toMatchObject({ code: "CLOSED_BY_SERVER" });
      expect(backend.count("negotiate")).toBe(2);
    });

    test("a Close with allowReconnect, as on shutdown, does not", async () => {
      const backend = await interceptedHub();
      const hub = backend.client({ transports: [transport] });
      await hub.server.nothing();
      const [state] = await Promise.all([reaches(hub, "reconnecting"), backend.server.close()]);
      expect(state).toMatchObject({ resuming: false, error: { code: "CONNECTION_LOST" } });
    });
  });
});
