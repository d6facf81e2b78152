import type { Span } from "../../charts/index.js";
import { setText } from "../../charts/shared/dom.js";
import type { Overview } from "../contract.js";
import { applyChanges } from "../layout/changes.js";
import { find } from "./find.js";
import { connectHub, showConnection } from "./hub.js";
import { SectionList } from "./section-list.js";
import { type PageActions, pageStateOf } from "./state.js";
import { PageToolbar } from "./toolbar.js";
import { counted } from "./units.js";

/** `revision` counts the changes that may move panels. */
let current: { overview: Overview; revision: number } | undefined;
/** What was current when the user paused. */
let pausedAt: typeof current;
const zooms = new Map<string, Span>();

const hub = connectHub({
  overview(overview) {
    current = { overview, revision: (current?.revision ?? 0) + 1 };
    render();
  },
  changes(changes) {
    if (!current) return;
    const moved = changes.sources.length + changes.series.length + changes.devices.length > 0;
    current = { overview: applyChanges(current.overview, changes), revision: current.revision + Number(moved) };
    render();
  },
});

const actions: PageActions = {
  zoom(zoomKey, span) {
    if (span) zooms.set(zoomKey, span);
    else zooms.delete(zoomKey);
    render();
  },
  pause(paused) {
    pausedAt = paused ? current : undefined;
    render();
  },
};

const sections = new SectionList({ hub, actions });
const toolbar = new PageToolbar({
  choose: render,
  togglePause: () => actions.pause(!pausedAt),
  resetZoom() {
    zooms.clear();
    render();
  },
});

function render(): void {
  const shown = pausedAt ?? current;
  const page = shown && pageStateOf(shown.overview, { ...toolbar.urlState, paused: !!pausedAt, zooms });
  showConnection(hub.state, page);
  if (!page || !current) return;
  const { title, devices, sources } = current.overview;
  // The tab's title shows alarms even while the page is paused or in the background.
  const alarms = devices.filter(({ status }) => status === "alarm").length;
  const parts = [alarms > 0 && counted(alarms, "alarm"), sources.length === 1 && sources[0]?.title, title];
  document.title = parts.filter(Boolean).join(" · ");
  setText(find("h1"), title);
  toolbar.show(page);
  sections.show(page, shown.revision);
}

hub.watch(render);
document.addEventListener("visibilitychange", render);
