import type { CursorValues } from "../data/cursor-values.js";
import type { Span } from "../data/points.js";
import type { Threshold } from "../data/thresholds.js";
import { ease } from "../shared/ease.js";
import { fitScale, multiples, type Scale } from "../shared/scale.js";
import { type Box, type DrawContext, drawCursor, drawThresholds, drawTimeAxis, drawValueAxis } from "./axes.js";
import type { ChartCanvas } from "./chart-canvas.js";
import { EDGE_MARGIN, LineCache, type LineInput } from "./line-cache.js";
import { drawMarker, type Projection } from "./lines.js";

export interface PlotInput extends LineInput {
  readonly min: number | undefined;
  readonly max: number | undefined;
  readonly thresholds: readonly Threshold[];
  readonly cursorValues: CursorValues | undefined;
  formatTick(value: number, step: number): string;
}

const RESCALE_EASE_MS = 90;

/** Paints a line chart's axes and lines, and remembers the plot area for the pointer. */
export class Plot {
  box: Box = { left: 0, right: 1, top: 0, bottom: 1 };
  /** Whether the value axis is still animating toward the scale that fits the data. */
  rescaling = false;
  readonly lineCache: LineCache = new LineCache();
  readonly #chartCanvas: ChartCanvas;
  #scale: Scale | undefined;
  #span: Span = [0, 0];

  constructor(chartCanvas: ChartCanvas) {
    this.#chartCanvas = chartCanvas;
  }

  /** Whether `span` differs from the painted one by a device pixel or more. */
  hasMoved([from, to]: Span): boolean {
    const columnTime = (to - from) / (this.box.right - this.box.left) / devicePixelRatio;
    const [paintedFrom, paintedTo] = this.#span;
    return (
      Math.ceil(to / columnTime) !== Math.ceil(paintedTo / columnTime) || Math.abs(from - paintedFrom) >= columnTime
    );
  }

  paint(input: PlotInput, elapsed: number): void {
    const { span, series, cursorValues } = input;
    const context = this.#chartCanvas.context();
    const { width, height, fontSize, colors } = this.#chartCanvas;
    const top = Math.ceil(fontSize * 0.7);
    const bottom = Math.max(top + 1, height - 2 * fontSize);
    const steps = Math.max(2, Math.min(6, Math.floor((bottom - top) / (2.4 * fontSize))));
    const { min, max, step } = this.#rescale(input, steps, elapsed);
    const values = multiples(min, max, step, steps + 3);
    const ticks = values.map((value) => ({ value, label: input.formatTick(value, step) }));
    const widest = Math.max(0, ...ticks.map(({ label }) => context.measureText(label).width));
    const fitting = Math.min(Math.floor(width / 2), Math.ceil(widest / 8) * 8 + 8);
    // Labels change width while the scale animates. The margin only grows meanwhile, so that the lines do not shake.
    const left = this.rescaling ? Math.max(fitting, this.box.left) : fitting;
    const box = { left, right: Math.max(left + 1, width - EDGE_MARGIN), top, bottom };

    const pixelTime = (span[1] - span[0]) / (box.right - left);
    const columnTime = pixelTime / devicePixelRatio;
    // Moving by whole pixels of the screen keeps thin lines from shimmering.
    const edge = Math.ceil(span[1] / columnTime) * columnTime;
    const map: Projection = {
      pixelTime,
      x: (time) => box.right - (edge - time) / pixelTime,
      y: (value) => bottom - ((value - min) / (max - min)) * (bottom - top),
    };
    const draw: DrawContext = { context, colors, fontSize, box, map };
    this.box = box;
    this.#span = span;

    context.clearRect(0, 0, width, height);
    // With no data and no stated maximum, the axis would show meaningless numbers.
    const hasPoints = series.some(({ buffer }) => buffer.times.length > 0);
    if (hasPoints || input.max !== undefined) drawValueAxis(draw, ticks);
    if (hasPoints) {
      drawTimeAxis(draw, span);
      drawThresholds(draw, input.thresholds);
    }
    this.lineCache.paint(draw, input, edge);
    if (!cursorValues) return;
    drawCursor(draw, cursorValues.time);
    for (const { series: one, time, value } of cursorValues.rows) {
      if (value === null || value < min || value > max || time < span[0]) continue;
      context.fillStyle = colors.resolve(one.color);
      drawMarker(context, one, map.x(time), map.y(value), 1.25);
    }
  }

  #rescale({ series, span, min, max, area }: PlotInput, steps: number, elapsed: number): Scale {
    const extents = min === undefined || max === undefined ? series.map(({ buffer }) => buffer.extent(span)) : [];
    const low = Math.min(...extents.map(([it]) => it));
    const high = Math.max(...extents.map(([, it]) => it));
    // An area is read by its height, so its scale includes zero.
    const target = fitScale(area ? Math.min(0, low) : low, area ? Math.max(0, high) : high, min, max, steps);
    const from = this.#scale ?? target;
    const precision = (target.max - target.min) / 200;
    const scale = {
      min: ease(from.min, target.min, elapsed, RESCALE_EASE_MS, precision),
      max: ease(from.max, target.max, elapsed, RESCALE_EASE_MS, precision),
      step: target.step,
    };
    // An empty chart's scale is not kept, so the first data appears without an animation.
    const distance = Math.abs(scale.min - target.min) + Math.abs(scale.max - target.max);
    // A scale that overflowed is not kept either, since no animation can start from it.
    this.#scale = low <= high && Number.isFinite(distance) ? scale : undefined;
    this.rescaling = this.#scale !== undefined && distance > 0;
    return this.#scale ?? target;
  }
}
