import type { Span } from "../data/points.js";
import { runsOf } from "../data/polylines.js";
import type { Series } from "../data/series.js";
import type { Stage } from "./axes.js";
import { fillRuns, markRuns, STRETCH, strokeRuns } from "./lines.js";

export interface Lines {
  readonly span: Span;
  readonly series: readonly Series[];
  /** Whether lines carry their dashes and shapes, which a chart of one series can do without. */
  readonly marked: boolean;
  readonly area: boolean;
}

/** Room for a dot or a shape at the very edge. */
export const BLEED = 5;

/**
 * A bitmap of a chart's lines. Stroking them is most of a chart's cost, so when it scrolls the bitmap is moved along
 * and only the strip that is new is stroked.
 */
export class Layer {
  readonly #canvas = document.createElement("canvas");
  #changedFrom = -Infinity;
  #painted = { geometry: "", edge: 0 };

  /** The lines from `time` on are no longer as painted. */
  touch(time: number): void {
    if (time < this.#changedFrom) this.#changedFrom = time;
  }

  /** Brings the bitmap up to date for a right edge at the time `edge`, and puts it on the stage. */
  paint(stage: Stage, lines: Lines, edge: number): void {
    const { box, map } = stage;
    const canvas = this.#canvas;
    const context = canvas.getContext("2d") as CanvasRenderingContext2D;
    const ratio = devicePixelRatio;
    const { width, height } = stage.context.canvas;
    if (width === 0 || height === 0) return;
    const geometry = [width, height, ratio, box.left, map.pixelTime, map.y(0), map.y(1)].join();
    const shift = Math.round(((edge - this.#painted.edge) / map.pixelTime) * ratio);
    const left = Math.floor((box.left - 2) * ratio);
    const changed = Math.floor((map.x(Math.min(this.#changedFrom, this.#painted.edge)) - 2 * BLEED) * ratio);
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
      Math.floor((box.top - BLEED) * ratio),
      width,
      Math.ceil((box.bottom - box.top + 2 * BLEED) * ratio),
    );
    context.clearRect(start, 0, width, height);
    context.clip();
    context.scale(ratio, ratio);
    drawLines({ ...stage, context }, lines, edge - (box.right - start / ratio) * map.pixelTime);
    context.restore();

    stage.context.save();
    stage.context.resetTransform();
    stage.context.drawImage(canvas, left, 0, width - left, height, left, 0, width - left, height);
    stage.context.restore();
  }
}

function drawLines({ context, palette, box, map }: Stage, { series, span, area, marked }: Lines, start: number): void {
  const base = Math.max(box.top, Math.min(box.bottom, map.y(0)));
  // Dashes and shapes are placed from the start of a stretch, which may be off to the left.
  const from = start - (2 * BLEED + (marked ? STRETCH : 0)) * map.pixelTime;
  for (const one of series) {
    const runs = runsOf(one.track, [from, span[1]], map.pixelTime / devicePixelRatio);
    context.fillStyle = context.strokeStyle = palette.resolve(one.color);
    if (area) fillRuns(context, runs, base, 0.18 / Math.sqrt(series.length), map);
    strokeRuns(context, runs, marked ? one.dash : [], map);
    if (marked) markRuns(context, runs, one, map);
  }
}
