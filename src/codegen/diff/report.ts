import type { Change } from "./changes.js";
import { type Verdict, worst } from "./difference.js";

export interface ReportOptions {
  /** What breaks only old servers fails too. */
  readonly oldServers?: boolean | undefined;
  /** What could not be compared fails too. Default: true. */
  readonly strict?: boolean | undefined;
}

/** In the order in which they are printed. */
const HEADINGS = [
  "Breaks old clients and old servers",
  "Breaks old clients",
  "Cannot be judged for old clients or old servers",
  "Cannot be judged for old clients",
  "Breaks old servers",
  "Cannot be judged for old servers",
  "Safe",
  "Not compared",
] as const;
type Heading = (typeof HEADINGS)[number];

function headingsOf({ oldClients, oldServers }: Change): Heading[] {
  if (oldClients === "notCompared") return ["Not compared"];
  if (oldClients === oldServers) {
    if (oldClients === "survives") return ["Safe"];
    return [oldClients === "breaks" ? HEADINGS[0] : HEADINGS[2]];
  }
  const of = (verdict: Verdict, who: "clients" | "servers"): Heading[] =>
    verdict === "survives" ? [] : [`${verdict === "breaks" ? "Breaks" : "Cannot be judged for"} old ${who}`];
  return [...of(oldClients, "clients"), ...of(oldServers, "servers")];
}

/** The lines to print, and the exit status. `notCompared` is what else could not be compared. */
export function report(changes: readonly Change[], notCompared: readonly string[], options: ReportOptions) {
  const groups = new Map(HEADINGS.map((heading) => [heading, heading === "Not compared" ? [...notCompared] : []]));
  for (const change of changes) {
    for (const heading of headingsOf(change)) groups.get(heading)?.push(`${change.place}: ${change.text}.`);
  }
  const lines = [...groups].flatMap(([heading, items]) =>
    items.length > 0 ? [`${heading}:`, ...items.map((item) => `  ${item}`), ""] : [],
  );
  const { status, summary } = conclude(changes, Boolean(groups.get("Not compared")?.length), options);
  return { lines: [...lines, summary], status };
}

function conclude(changes: readonly Change[], hasNotCompared: boolean, { oldServers, strict = true }: ReportOptions) {
  const [clients, servers] = [worst(changes.map((it) => it.oldClients)), worst(changes.map((it) => it.oldServers))];
  const guarded = oldServers ? worst([clients, servers]) : clients;
  if (guarded === "breaks") return { status: 1, summary: `Old ${clients === "breaks" ? "clients" : "servers"} break.` };
  if (guarded === "unknown") return { status: 2, summary: "A change cannot be judged. Check it yourself." };
  if (hasNotCompared && strict)
    return { status: 2, summary: "Not all was compared. Check the rest yourself, and pass --no-strict." };
  const scope = hasNotCompared ? " in what was compared" : "";
  if (guarded === "notCompared") return { status: 0, summary: `No change${scope}.` };
  if (servers === "survives") return { status: 0, summary: `Nothing breaks${scope}.` };
  return { status: 0, summary: `Nothing breaks old clients${scope}. Update every server before any client.` };
}
