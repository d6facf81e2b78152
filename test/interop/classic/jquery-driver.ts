import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { type Browser, type Frame, type Page, chromium as playwright } from "playwright-core";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { findProgram } from "../../support/programs.js";
import { type ClassicClient, EVENTS, type Opening, RECONNECT_DELAY_MS, Reports } from "./driver.js";

/** For `describe.skipIf(!chromium)`. */
export const chromium = findProgram("chromium");

const { resolve } = createRequire(import.meta.url);
const LIBRARIES = ["jquery", "signalr"].map((name) => readFileSync(resolve(name), "utf8"));
const SETTINGS = `
  $.signalR.fn.reconnectDelay = $.signalR.transports.longPolling.reconnectDelay = ${RECONNECT_DELAY_MS};
  $.signalR.fn.transportConnectTimeout = 30000;`;

/**
 * Runs Chromium for the suite that this is called in, and returns the way to open a page with jQuery and the classic
 * client until a test ends. Each is a frame of one tab, since a new tab takes longer than most of these tests.
 */
export function useJQueryPages() {
  const host = createServer((_, response) => response.setHeader("content-type", "text/html").end("<!doctype html>"));
  const listeners: Reports[] = [];
  let browser: Browser;
  let tab: Page;
  beforeAll(async () => {
    await once(host.listen(0, "127.0.0.1"), "listening");
    browser = await playwright.launch({ executablePath: chromium });
    tab = await browser.newPage();
    await tab.exposeFunction("reportTo", (n: number, kind: "event" | "change", value: unknown) =>
      listeners[n].put(kind, value),
    );
    await tab.goto(`http://127.0.0.1:${(host.address() as AddressInfo).port}`);
  });
  afterAll(async () => {
    await browser?.close();
    host.close().closeAllConnections();
  });

  return async (origin: string) => {
    const uncaught: Error[] = [];
    const note = (error: Error) => uncaught.push(error);
    tab.on("pageerror", note);
    const element = await tab.evaluateHandle(async (src) => {
      const frame = document.body.appendChild(Object.assign(document.createElement("iframe"), { src }));
      await new Promise((resolve) => frame.addEventListener("load", resolve));
      return frame;
    }, origin);
    onTestFinished(async () => {
      tab.off("pageerror", note);
      await element.evaluate((frame) => frame.remove());
    });
    const page = (await element.contentFrame())!;
    const reports = new Reports();
    const report = `window.report = (...args) => reportTo(${listeners.push(reports) - 1}, ...args);`;
    await page.evaluate([...LIBRARIES, SETTINGS, report, "undefined"].join(";\n"));
    return { page, reports, uncaught };
  };
}

/** Starts a connection, which reports to its page's `reports`. */
export async function startJQueryClient(
  { page, reports }: { page: Frame; reports: Reports },
  origin: string,
  opening: Opening,
): Promise<ClassicClient> {
  const client = await page.evaluateHandle(inPage, { origin, events: EVENTS, ...opening });
  async function run(op: string, ...args: unknown[]) {
    const outcome = await client.evaluate((it: any, [op, args]) => it[op](...args), [op, args] as const);
    if (outcome?.failure) throw outcome.failure;
    return outcome;
  }
  return {
    ...(await run("start")),
    reports,
    invoke: (...args) => run("invoke", ...args),
    setState: (...args) => run("setState", ...args),
    getState: (...args) => run("getState", ...args),
    stop: () => run("stop"),
  };
}

function inPage({ origin, events, transport, query }: Opening & { origin: string; events: typeof EVENTS }) {
  const { $, report } = window as any;
  const connection = $.hubConnection(origin, { qs: query });
  const proxy = (hub: string) => connection.createHubProxy(hub);
  for (const [hub, names] of Object.entries(events)) {
    for (const name of names) proxy(hub).on(name, (...args: unknown[]) => report("event", { hub, name, args }));
  }
  for (const change of ["reconnecting", "reconnected", "disconnected"]) {
    connection[change](() => report("change", change));
  }
  const failed = ({ message, source, data = null, context }: any) => ({
    failure: { message, isHubException: source === "HubException", data, status: context?.status ?? null },
  });
  return {
    start: () =>
      connection.start({ transport }).then(() => ({ id: connection.id, transport: connection.transport.name }), failed),
    invoke(hub: string, name: string, ...args: unknown[]) {
      const progress: unknown[] = [];
      return proxy(hub)
        .invoke(name, ...args)
        .progress((item: unknown) => progress.push(item))
        .then((result: unknown = null) => ({ result, progress }), failed);
    },
    setState: (hub: string, name: string, value: unknown) => Reflect.set(proxy(hub).state, name, value),
    getState: (hub: string, name: string) => proxy(hub).state[name],
    stop: () => void connection.stop(),
  };
}
