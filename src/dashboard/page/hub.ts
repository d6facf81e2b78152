import { setText } from "../../charts/shared/dom.js";
import { connect } from "../../client/index.js";
import { type Changes, dashboardContract, HUB_PATH, type Overview } from "../contract.js";
import { find } from "./find.js";
import { isComplete, type PageState } from "./state.js";

export function connectHub(handlers: { overview(overview: Overview): void; changes(changes: Changes): void }) {
  return connect(dashboardContract, HUB_PATH, {
    // Retry within 2 s. The default backs off to 30 s, which is too long to wait after restarting a local server.
    retry: ({ attempt }) => Math.min(2000, 250 * 2 ** attempt),
    handlers,
  });
}

export type Hub = ReturnType<typeof connectHub>;

const NOT_CONNECTED = {
  connecting: ["Connecting", ""],
  reconnecting: [
    "Reconnecting",
    "The server cannot be reached, so these figures are old. They will catch up by themselves.",
  ],
  stopped: ["Disconnected", ""],
  closed: [
    "Disconnected",
    "The server no longer lets this page in. Reload it, or open the link that the server printed.",
  ],
} as const;

/** Says whether what is on screen is current. */
export function showConnection({ status }: Hub["state"], page: PageState | undefined): void {
  const moves = page?.overview.sources.some((source) => !isComplete(source));
  const healthy = page?.paused ? "Paused" : moves ? "Live" : "Connected";
  const [word, advice] = status === "connected" ? [healthy, ""] : NOT_CONNECTED[status];
  const indicator = find("#status");
  indicator.dataset.status = word.toLowerCase();
  setText(indicator, word);
  setText(find("#trouble"), advice);
  document.body.classList.toggle("stale", status !== "connected");
}
