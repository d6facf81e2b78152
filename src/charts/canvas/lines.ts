import type { Polyline } from "../data/polylines.js";
import type { Series } from "../data/series.js";

/** From data to the canvas, in CSS pixels. */
export interface Projection {
  x(time: number): number;
  y(value: number): number;
  /** The milliseconds in a pixel. */
  readonly pixelTime: number;
}

type Canvas2D = CanvasRenderingContext2D;

const LINE_WIDTH = 1.5;
/** The pixels from one of a series' markers to the next. Its dash pattern restarts at the same interval. */
export const MARKER_INTERVAL = 120;

export function strokeLines(
  context: Canvas2D,
  polylines: readonly Polyline[],
  dash: readonly number[],
  map: Projection,
): void {
  const intervalTime = MARKER_INTERVAL * map.pixelTime;
  context.lineWidth = LINE_WIDTH;
  context.lineJoin = "bevel";
  context.setLineDash(dash);
  context.beginPath();
  for (const polyline of polylines) {
    let interval = Number.NaN;
    for (let at = 0; at < polyline.length; at += 2) {
      const x = map.x(polyline[at] as number);
      const y = map.y(polyline[at + 1] as number);
      const next = dash.length > 0 ? Math.floor((polyline[at] as number) / intervalTime) : 0;
      if (at > 0) context.lineTo(x, y);
      // Restart the dashes at each interval. If they started at the left edge, they would crawl as the line scrolls.
      if (next !== interval) context.moveTo(x, y);
      interval = next;
    }
  }
  context.stroke();
  context.setLineDash([]);

  // A line too short to be seen, such as a lone point's, is given a dot.
  context.beginPath();
  for (const polyline of polylines) {
    if ((polyline.at(-2) as number) - (polyline[0] as number) >= 2 * map.pixelTime) continue;
    const [x, y] = [map.x(polyline[0] as number), map.y(polyline[1] as number)];
    context.moveTo(x, y);
    context.arc(x, y, 2.25, 0, 2 * Math.PI);
  }
  context.fill();
}

export function fillAreas(
  context: Canvas2D,
  polylines: readonly Polyline[],
  base: number,
  opacity: number,
  map: Projection,
): void {
  context.beginPath();
  for (const polyline of polylines) {
    context.moveTo(map.x(polyline[0] as number), base);
    for (let at = 0; at < polyline.length; at += 2)
      context.lineTo(map.x(polyline[at] as number), map.y(polyline[at + 1] as number));
    context.lineTo(map.x(polyline.at(-2) as number), base);
  }
  context.globalAlpha = opacity;
  context.fill();
  context.globalAlpha = 1;
}

/**
 * Puts the series' marker on one point in each interval. Each series has its own offset, so that markers do not
 * overlap.
 */
export function drawMarkers(context: Canvas2D, polylines: readonly Polyline[], series: Series, map: Projection): void {
  const intervalOf = (time: number): number =>
    Math.floor(time / (MARKER_INTERVAL * map.pixelTime) + series.slot * 0.382);
  let interval = intervalOf(polylines[0]?.[0] ?? 0);
  for (const polyline of polylines) {
    for (let at = 0; at < polyline.length; at += 2) {
      const next = intervalOf(polyline[at] as number);
      if (next !== interval)
        drawMarker(context, series, map.x(polyline[at] as number), map.y(polyline[at + 1] as number), 1);
      interval = next;
    }
  }
}

const paths = new Map<string, Path2D>();

export function drawMarker(context: Canvas2D, { marker }: Series, x: number, y: number, size: number): void {
  const path = paths.get(marker) ?? new Path2D(marker);
  paths.set(marker, path);
  context.save();
  context.transform(size, 0, 0, size, x, y);
  context.fill(path);
  context.restore();
}
