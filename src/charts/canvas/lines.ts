import type { Run } from "../data/polylines.js";
import type { Series } from "../data/series.js";

/** From data to the canvas, in CSS pixels. */
export interface Mapping {
  x(time: number): number;
  y(value: number): number;
  /** The milliseconds in a pixel. */
  readonly pixelTime: number;
}

type Context = CanvasRenderingContext2D;

const LINE_WIDTH = 1.5;
/** The pixels from one of a series' shapes to the next. Its dashes start afresh as often. */
export const STRETCH = 120;

export function strokeRuns(context: Context, runs: readonly Run[], dash: readonly number[], map: Mapping): void {
  const stretchTime = STRETCH * map.pixelTime;
  context.lineWidth = LINE_WIDTH;
  context.lineJoin = "bevel";
  context.setLineDash(dash);
  context.beginPath();
  for (const run of runs) {
    let stretch = Number.NaN;
    for (let at = 0; at < run.length; at += 2) {
      const x = map.x(run[at] as number);
      const y = map.y(run[at + 1] as number);
      const next = dash.length > 0 ? Math.floor((run[at] as number) / stretchTime) : 0;
      if (at > 0) context.lineTo(x, y);
      // Dashes that started at the left edge would crawl along the line as it scrolls.
      if (next !== stretch) context.moveTo(x, y);
      stretch = next;
    }
  }
  context.stroke();
  context.setLineDash([]);

  // A line too short to be seen, such as a lone point's, is given a dot.
  context.beginPath();
  for (const run of runs) {
    if ((run.at(-2) as number) - (run[0] as number) >= 2 * map.pixelTime) continue;
    const [x, y] = [map.x(run[0] as number), map.y(run[1] as number)];
    context.moveTo(x, y);
    context.arc(x, y, 2.25, 0, 2 * Math.PI);
  }
  context.fill();
}

export function fillRuns(context: Context, runs: readonly Run[], base: number, opacity: number, map: Mapping): void {
  context.beginPath();
  for (const run of runs) {
    context.moveTo(map.x(run[0] as number), base);
    for (let at = 0; at < run.length; at += 2) context.lineTo(map.x(run[at] as number), map.y(run[at + 1] as number));
    context.lineTo(map.x(run.at(-2) as number), base);
  }
  context.globalAlpha = opacity;
  context.fill();
  context.globalAlpha = 1;
}

/** Puts the series' shape on a point of each stretch. Each series has its own phase, so that shapes do not pile up. */
export function markRuns(context: Context, runs: readonly Run[], series: Series, map: Mapping): void {
  const stretchOf = (time: number): number => Math.floor(time / (STRETCH * map.pixelTime) + series.slot * 0.382);
  let stretch = stretchOf(runs[0]?.[0] ?? 0);
  for (const run of runs) {
    for (let at = 0; at < run.length; at += 2) {
      const next = stretchOf(run[at] as number);
      if (next !== stretch) mark(context, series, map.x(run[at] as number), map.y(run[at + 1] as number), 1);
      stretch = next;
    }
  }
}

const paths = new Map<string, Path2D>();

export function mark(context: Context, { shape }: Series, x: number, y: number, size: number): void {
  const path = paths.get(shape) ?? new Path2D(shape);
  paths.set(shape, path);
  context.save();
  context.transform(size, 0, 0, size, x, y);
  context.fill(path);
  context.restore();
}
