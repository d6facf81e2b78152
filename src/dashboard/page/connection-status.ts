import { setText } from "../../charts/shared/dom.js";
import { find } from "./find.js";
import type { Hub } from "./hub.js";
import { isStill, type Scene } from "./state.js";

const TROUBLE = {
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
export function showConnection({ status }: Hub["state"], scene: Scene | undefined): void {
  const moves = scene?.overview.sources.some((source) => !isStill(source));
  const healthy = scene?.paused ? "Paused" : moves ? "Live" : "Connected";
  const [word, advice] = status === "connected" ? [healthy, ""] : TROUBLE[status];
  const indicator = find("#status", HTMLElement);
  indicator.dataset.status = word.toLowerCase();
  setText(indicator, word);
  setText(find("#trouble", HTMLElement), advice);
  document.body.classList.toggle("stale", status !== "connected");
}
