import type { Span } from "../../../charts/index.js";
import type { SeriesWindow, WindowResult } from "../../contract.js";
import type { Columns } from "../../history/format.js";
import { pointsOf } from "../../history/points.js";
import type { Hub } from "../hub.js";
import type { PanelQuery } from "./query.js";

export interface LoadedWindow {
  /** The length of the window that was chosen among the query's `windows`. */
  readonly length: number;
  readonly whole: WindowResult;
  /** Finer points, in and around the zoom. */
  readonly detail: WindowResult | undefined;
}

export interface PointsListener {
  load(loaded: LoadedWindow): void;
  add(id: string, points: Columns): void;
  fail(error: unknown): void;
}

export interface PointsRequest extends PanelQuery {
  readonly buckets: number;
  /** The times of its series' oldest and newest points. */
  readonly extent: Span;
  /** Stops at the end of `extent`, and does not subscribe. */
  readonly paused: boolean;
}

/** After this many live points of one series, a thinned window takes their place, which bounds the memory. */
const MAX_LIVE_POINTS = 5000;
/** A window with fewer points than this is too short for its source. */
const FEW_POINTS = 25;
const RETRY_MS = 1000;

/** Loads the requested points into `listener`, and then passes on every new one until `signal` aborts. */
export async function loadPoints(
  hub: Hub,
  request: PointsRequest,
  listener: PointsListener,
  signal: AbortSignal,
): Promise<void> {
  for (let round = 0; !signal.aborted && hub.state.status !== "closed"; round++) {
    try {
      const loaded = await load(hub, request);
      if (signal.aborted) return;
      listener.load(loaded);
      if (request.range || request.paused) return;
      // The rate of a new or resumed source is not known yet, so at first the window is chosen again after few points.
      const limit = Math.min(MAX_LIVE_POINTS, request.windows.length > 1 ? 4 * 2 ** round : Infinity);
      await follow(hub, loaded.whole.series, { rate: request.rate, limit, listener, signal });
    } catch (error) {
      if (!signal.aborted && hub.state.status === "connected") listener.fail(error);
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

async function load(
  hub: Hub,
  { series, rate, buckets, range, windows, zoom, extent, paused }: PointsRequest,
): Promise<LoadedWindow> {
  const ask = (times: { from?: number; to?: number | undefined; lastMs?: number | undefined }, scale = 1) =>
    hub.server.window({ series, rate, buckets: scale * buckets, ...times });
  // With a margin, so that lines run to the edges.
  const margin = zoom ? (zoom[1] - zoom[0]) / 2 : 0;
  const detail = zoom && (await ask({ from: zoom[0] - margin, to: zoom[1] + margin }, 2));
  if (range) return { length: Infinity, whole: await ask({ from: range[0], to: range[1] }), detail };
  for (let at = 0; ; at++) {
    const length = windows[at] as number;
    const whole = await ask({
      lastMs: length < Infinity ? 1.05 * length : undefined,
      to: paused ? extent[1] : undefined,
    });
    const isEnough = whole.from <= extent[0] || whole.series.some(({ t }) => t.length >= FEW_POINTS);
    if (isEnough || at === windows.length - 1) return { length, whole, detail };
  }
}

/** Resolves when the window must be fetched again: after a gap, or after `limit` points. */
async function follow(
  hub: Hub,
  series: readonly SeriesWindow[],
  { rate, limit, listener, signal }: { rate: boolean; limit: number; listener: PointsListener; signal: AbortSignal },
): Promise<void> {
  const round = new AbortController();
  const end = (): void => round.abort();
  signal.addEventListener("abort", end, { signal: round.signal });
  const followOne = async ({ id, position }: SeriesWindow): Promise<void> => {
    let count = 0;
    for await (const chunk of hub.server.points(id, { from: position, onGap: end, signal: round.signal })) {
      listener.add(id, pointsOf(chunk, rate));
      count += chunk.t.length;
      if (count >= limit) return;
    }
  };
  try {
    await Promise.race(series.map(followOne));
  } catch (error) {
    if (!round.signal.aborted) throw error;
  } finally {
    end();
  }
}
