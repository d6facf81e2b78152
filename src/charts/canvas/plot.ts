import type { Reading } from "../data/cursor-values.js";
import type { Span } from "../data/points.js";
import type { Threshold } from "../data/thresholds.js";
import { ease } from "../shared/ease.js";
import { fitScale, multiples, type Scale } from "../shared/scale.js";
import { type Box, drawCursor, drawThresholds, drawTimeAxis, drawValueAxis, type Stage } from "./axes.js";
import type { Surface } from "./chart-canvas.js";
import { BLEED, Layer, type Lines } from "./line-cache.js";
import { type Mapping, mark } from "./lines.js";

export interface Scene extends Lines {
  readonly min: number | undefined;
  readonly max: number | undefined;
  readonly thresholds: readonly Threshold[];
  readonly reading: Reading | undefined;
  formatTick(value: number, step: number): string;
}

const RESCALE_PACE = 90;

/** Paints a line chart's picture, and remembers where things fell. */
export class Plot {
  box: Box = { left: 0, right: 1, top: 0, bottom: 1 };
  /** The value axis has yet to reach the scale that fits. */
  rescaling = false;
  readonly layer: Layer = new Layer();
  readonly #surface: Surface;
  #scale: Scale | undefined;
  #span: Span = [0, 0];

  constructor(surface: Surface) {
    this.#surface = surface;
  }

  /** Whether `span` is a pixel of the screen or more from what is painted. */
  hasMoved([from, to]: Span): boolean {
    const columnTime = (to - from) / (this.box.right - this.box.left) / devicePixelRatio;
    const [paintedFrom, paintedTo] = this.#span;
    return (
      Math.ceil(to / columnTime) !== Math.ceil(paintedTo / columnTime) || Math.abs(from - paintedFrom) >= columnTime
    );
  }

  paint(scene: Scene, elapsed: number): void {
    const { span, series, reading } = scene;
    const context = this.#surface.context();
    const { width, height, fontSize, palette } = this.#surface;
    const top = Math.ceil(fontSize * 0.7);
    const bottom = Math.max(top + 1, height - 2 * fontSize);
    const steps = Math.max(2, Math.min(6, Math.floor((bottom - top) / (2.4 * fontSize))));
    const { min, max, step } = this.#rescale(scene, steps, elapsed);
    const values = multiples(min, max, step, steps + 3);
    const ticks = values.map((value) => ({ value, label: scene.formatTick(value, step) }));
    const widest = Math.max(0, ...ticks.map(({ label }) => context.measureText(label).width));
    const fitting = Math.min(Math.floor(width / 2), Math.ceil(widest / 8) * 8 + 8);
    // The labels that pass by while the scale moves must not shake the lines from side to side.
    const left = this.rescaling ? Math.max(fitting, this.box.left) : fitting;
    const box = { left, right: Math.max(left + 1, width - BLEED), top, bottom };

    const pixelTime = (span[1] - span[0]) / (box.right - left);
    const columnTime = pixelTime / devicePixelRatio;
    // Moving by whole pixels of the screen keeps thin lines from shimmering.
    const edge = Math.ceil(span[1] / columnTime) * columnTime;
    const map: Mapping = {
      pixelTime,
      x: (time) => box.right - (edge - time) / pixelTime,
      y: (value) => bottom - ((value - min) / (max - min)) * (bottom - top),
    };
    const stage: Stage = { context, palette, fontSize, box, map };
    this.box = box;
    this.#span = span;

    context.clearRect(0, 0, width, height);
    // An axis with no data to go by would show made-up figures.
    const hasPoints = series.some(({ track }) => track.times.length > 0);
    if (hasPoints || scene.max !== undefined) drawValueAxis(stage, ticks);
    if (hasPoints) {
      drawTimeAxis(stage, span);
      drawThresholds(stage, scene.thresholds);
    }
    this.layer.paint(stage, scene, edge);
    if (!reading) return;
    drawCursor(stage, reading.time);
    for (const { series: one, time, value } of reading.rows) {
      if (value === null || value < min || value > max || time < span[0]) continue;
      context.fillStyle = palette.resolve(one.color);
      mark(context, one, map.x(time), map.y(value), 1.25);
    }
  }

  #rescale({ series, span, min, max, area }: Scene, steps: number, elapsed: number): Scale {
    const extents = min === undefined || max === undefined ? series.map(({ track }) => track.extent(span)) : [];
    const low = Math.min(...extents.map(([it]) => it));
    const high = Math.max(...extents.map(([, it]) => it));
    // An area is read by its height, so its scale includes zero.
    const target = fitScale(area ? Math.min(0, low) : low, area ? Math.max(0, high) : high, min, max, steps);
    const from = this.#scale ?? target;
    const precision = (target.max - target.min) / 200;
    const scale = {
      min: ease(from.min, target.min, elapsed, RESCALE_PACE, precision),
      max: ease(from.max, target.max, elapsed, RESCALE_PACE, precision),
      step: target.step,
    };
    // The first data is shown at once, and does not grow out of an empty chart's scale.
    const distance = Math.abs(scale.min - target.min) + Math.abs(scale.max - target.max);
    // Nor can a scale be eased from one that overflowed.
    this.#scale = low <= high && Number.isFinite(distance) ? scale : undefined;
    this.rescaling = this.#scale !== undefined && distance > 0;
    return this.#scale ?? target;
  }
}
