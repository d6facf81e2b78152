import type { Span } from "../data/points.js";
import { polylinesOf } from "../data/polylines.js";
import type { Series } from "../data/series.js";
import type { DrawContext } from "./axes.js";
import { drawMarkers, fillAreas, MARKER_INTERVAL, strokeLines } from "./lines.js";

export interface LineInput {
  readonly span: Span;
  readonly series: readonly Series[];
  /** Whether lines have dashes and markers. A chart of one series needs none. */
  readonly marked: boolean;
  readonly area: boolean;
}

/** Pixels beyond the plot's edge, so that a dot or a marker there is not cut off. */
export const EDGE_MARGIN = 5;

/**
 * A bitmap of a chart's lines. Stroking them is most of a chart's cost, so when it scrolls the bitmap is moved along
 * and only the strip that is new is stroked.
 */
export class LineCache {
  readonly #canvas = document.createElement("canvas");
  #changedFrom = -Infinity;
  #painted = { geometry: "", edge: 0 };

  /** Marks the bitmap as out of date from `time` on. */
  invalidateFrom(time: number): void {
    if (time < this.#changedFrom) this.#changedFrom = time;
  }

  /** Brings the bitmap up to date for a right edge at the time `edge`, and copies it to the canvas. */
  paint(draw: DrawContext, lines: LineInput, edge: number): void {
    const { box, map } = draw;
    const canvas = this.#canvas;
    const context = canvas.getContext("2d") as CanvasRenderingContext2D;
    const ratio = devicePixelRatio;
    const { width, height } = draw.context.canvas;
    if (width === 0 || height === 0) return;
    const geometry = [width, height, ratio, box.left, map.pixelTime, map.y(0), map.y(1)].join();
    const shift = Math.round(((edge - this.#painted.edge) / map.pixelTime) * ratio);
    const left = Math.floor((box.left - 2) * ratio);
    const changed = Math.floor((map.x(Math.min(this.#changedFrom, this.#painted.edge)) - 2 * EDGE_MARGIN) * ratio);
    const start = geometry === this.#painted.geometry && shift >= 0 ? Math.max(left, changed) : left;
    this.#painted = { geometry, edge };
    this.#changedFrom = Infinity;

    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    if (start > left && shift > 0) {
      context.globalCompositeOperation = "copy";
      context.drawImage(canvas, -shift, 0);
      context.globalCompositeOperation = "source-over";
    }
    context.save();
    context.beginPath();
    context.rect(
      start,
      Math.floor((box.top - EDGE_MARGIN) * ratio),
      width,
      Math.ceil((box.bottom - box.top + 2 * EDGE_MARGIN) * ratio),
    );
    context.clearRect(start, 0, width, height);
    context.clip();
    context.scale(ratio, ratio);
    drawLines({ ...draw, context }, lines, edge - (box.right - start / ratio) * map.pixelTime);
    context.restore();

    draw.context.save();
    draw.context.resetTransform();
    draw.context.drawImage(canvas, left, 0, width - left, height, left, 0, width - left, height);
    draw.context.restore();
  }
}

function drawLines(
  { context, colors, box, map }: DrawContext,
  { series, span, area, marked }: LineInput,
  start: number,
): void {
  const base = Math.max(box.top, Math.min(box.bottom, map.y(0)));
  // Dashes and markers repeat from the start of each interval, which may lie left of the strip that is redrawn.
  const from = start - (2 * EDGE_MARGIN + (marked ? MARKER_INTERVAL : 0)) * map.pixelTime;
  for (const one of series) {
    const polylines = polylinesOf(one.buffer, [from, span[1]], map.pixelTime / devicePixelRatio);
    context.fillStyle = context.strokeStyle = colors.resolve(one.color);
    if (area) fillAreas(context, polylines, base, 0.18 / Math.sqrt(series.length), map);
    strokeLines(context, polylines, marked ? one.dash : [], map);
    if (marked) drawMarkers(context, polylines, one, map);
  }
}
