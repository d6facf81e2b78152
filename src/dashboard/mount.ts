import { hostname } from "node:os";
import { type HubServer, implement } from "../server/index.js";
import { FILES, serveFile } from "./assets.js";
import { checkConfig, loadConfig } from "./config/load.js";
import { dashboardContract, EXPORT_PATH, HUB_PATH } from "./contract.js";
import { Dashboard } from "./dashboard.js";
import { checkFormat } from "./history/tiers.js";
import { serveExport } from "./http/export.js";
import { rememberToken } from "./http/token.js";
import { ingestContract, ingestHandlers } from "./ingest.js";
import { describeMachine } from "./machine/describe.js";
import { sampleMachine } from "./machine/sampler.js";
import { checkOption, type DashboardOptions, type DashboardSettings, resolveOptions } from "./options.js";
import { servePosts } from "./post/routes.js";
import { Viewers } from "./viewers.js";
import { checkId } from "./window.js";

const UPDATES_A_SECOND = 4;

/**
 * Serves the dashboard wherever `server` listens or is attached, and keeps its history in that server's store.
 * Resolves once it has read what the store holds. A server can have one dashboard.
 *
 * @example
 * const dashboard = await mountDashboard(server, { path: "/dashboard" });
 * dashboard.write({ name: "orders", value: 12 });
 */
export async function mountDashboard(server: HubServer, options: DashboardOptions = {}): Promise<Dashboard> {
  const fix = "For an application's own server, pass createServer().attach(httpServer).";
  checkOption(typeof server?.topic === "function", `mountDashboard needs a Hubwire server. ${fix}`);
  const settings = resolveOptions(options);
  const config =
    typeof options.config === "string" ? await loadConfig(options.config) : checkConfig(options.config ?? {});
  const dashboard = new Dashboard(server, settings, config, options.title ?? config.title ?? "Hubwire");
  await checkFormat(server);
  await dashboard.storage.catalog.open();

  servePage(server, dashboard, settings);
  if (settings.write) {
    serveIngest(server, dashboard, settings);
    servePosts(server, dashboard, settings);
  }
  server.every(1000, () => dashboard.saveAndPrune(), { name: "dashboard catalog" });
  server.every(1000, () => dashboard.storage.catalog.recover(), { name: "dashboard follower" });
  server.onClose(() => dashboard.close());
  if (settings.machine) {
    const title = settings.machine === true ? hostname() : settings.machine;
    sampleMachine(
      server,
      dashboard.source(`machine:${title}`, { kind: "machine", title, description: describeMachine() }),
    );
  }
  return dashboard;
}

function servePage(server: HubServer, dashboard: Dashboard, { base, read, token }: DashboardSettings): void {
  const { authenticate, origins, ...rule } = read;
  const viewers = new Viewers(() => dashboard.overview());
  const hub = implement(
    dashboardContract,
    {
      window: (_call, request) => dashboard.window(request),
      points: (_call, id) => dashboard.storage.tiersOf(checkId(id)).live,
    },
    {
      ...rule,
      onConnected: (call) => viewers.add(call.connection.id, call.clients.caller),
      onDisconnected: (call) => viewers.remove(call.connection.id),
    },
  );
  // A page subscribes to each series that it shows, and asks for all of its windows at once.
  server.map(`${base}/${HUB_PATH}`, hub, { authenticate, origins, maxStreams: 2048, maxWaitingCalls: 2048 });
  let updates = 0;
  const update = () => viewers.update(++updates % UPDATES_A_SECOND === 0);
  server.every(1000 / UPDATES_A_SECOND, update, { name: "dashboard overview" });
  for (const file of FILES) {
    const handler = serveFile(file);
    dashboard.route(file.path, "read", token && file.path === "/" ? rememberToken(token, handler) : handler);
  }
  dashboard.route(`/${EXPORT_PATH}`, "read", serveExport(dashboard.storage));
}

function serveIngest(server: HubServer, dashboard: Dashboard, { base, write }: DashboardSettings): void {
  const { authenticate, origins, ...rule } = write ?? {};
  const handlers = ingestHandlers(
    () => dashboard.source("devices", { title: "Devices" }),
    (device) => dashboard.register(device),
  );
  const hub = implement(ingestContract, handlers, { ...rule, messagePackCase: "pascal" });
  server.map(`${base}/ingest`, hub, { authenticate, origins, maxMessageBytes: 2 ** 20 });
}
