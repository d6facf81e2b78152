import { type ChartPoint, toPoint, toValue, type Value } from "../data/points.js";
import { STATUS_TEXT, statusOf } from "../data/thresholds.js";
import { setAttribute, setText, svg } from "../shared/dom.js";
import { ease } from "../shared/ease.js";
import { formatTick } from "../shared/format.js";
import { multiples, roundScale } from "../shared/scale.js";
import { ChartElement } from "./chart-element.js";
import type { Frame } from "./frames.js";
import { angleAt, arcPath, fractionOf, type GaugeRange, pointAt, rangeOf, rangesBetween } from "./gauge-geometry.js";
import { list, measurement, number } from "./settings.js";

const RADIUS = 92;
const RANGE_GAP = 0.004;
const NEEDLE_EASE_MS = 160;

const CSS = `
  :host { display: block; width: 12em; max-width: 100%; }
  svg { display: block; width: 100%; }
  text { fill: var(--_muted); font-size: 11px; text-anchor: middle; dominant-baseline: central; }
  .range { fill: none; stroke-width: 10; }
  .tick { stroke: var(--_muted); opacity: 0.6; }
  .needle { fill: currentColor; }
  .value { fill: currentColor; font-weight: 600; font-variant-numeric: tabular-nums; }
  .state { font-size: 13px; }
  .empty .needle, .empty .range { opacity: 0.25; }
`;

/**
 * `<hubwire-gauge>`: a round meter. It is SVG, and so sharp at any size.
 *
 * @example
 * document.querySelector("hubwire-gauge")!.value = 64;
 */
export class Gauge extends ChartElement<ChartPoint | Value> {
  /** @internal */
  protected static override settings = {
    ...ChartElement.settings,
    min: number(0),
    max: number(100),
    ranges: list("upTo", "number"),
    value: measurement,
  };

  /** Default: 0. */
  declare min: number;
  /** Default: 100. */
  declare max: number;
  /** In ascending order. Default: the stretches between the thresholds. */
  declare ranges: readonly GaugeRange[];
  /** Where the needle is heading; `null` when there is no data. */
  declare value: Value;

  readonly #face = svg("g");
  readonly #needle = svg("g", { class: "needle", part: "needle" });
  readonly #valueText = svg("text", { class: "value", part: "value", y: 63 });
  readonly #state = svg("text", { class: "state", y: 87 });
  readonly #graphic = svg("svg", { viewBox: "-100 -100 200 196", "aria-hidden": "true" });
  #fraction = 0;
  #faceIsStale = true;

  constructor() {
    super(CSS);
    this.#needle.append(svg("path", { d: "M-3.2 0 -.7 -76H.7L3.2 0Z" }), svg("circle", { r: 6.5 }));
    this.#graphic.append(this.#face, this.#needle, this.#valueText, this.#state);
    this.root.append(this.#graphic);
  }

  /** @internal */
  override connectedCallback(): void {
    super.connectedCallback();
    this.role ??= "meter";
    this.ariaLabel ??= this.label || "Gauge";
    this.#describe();
  }

  /** @internal */
  protected override take(input: ChartPoint | Value): void {
    this.value = toValue(toPoint(input).value);
  }

  /** @internal */
  protected override settingChanged(name: string): void {
    if (name !== "value") this.#faceIsStale = true;
    if (name === "label") this.ariaLabel = this.label || "Gauge";
    // A screen reader also reads what is off screen, so this cannot wait for a frame.
    if (this.isConnected) this.#describe();
  }

  /** @internal */
  protected override draw({ elapsed }: Frame): boolean {
    const { min, max, value } = this;
    if (this.#faceIsStale) {
      const ranges = this.ranges.length > 0 ? this.ranges : rangesBetween(this.thresholds, min, max);
      this.#face.replaceChildren(...drawRanges(min, max, ranges), ...drawTicks(min, max));
      this.#faceIsStale = false;
    }
    const text = this.formatValue(value);
    setText(this.#valueText, text);
    this.#valueText.style.fontSize = `${Math.min(28, 170 / text.length)}px`;
    setText(this.#state, this.#stateText());
    this.#graphic.classList.toggle("empty", value === null);
    // With no data the needle stays where it was: falling to the start would read as zero.
    const target = value === null ? this.#fraction : fractionOf(value, min, max);
    this.#fraction = ease(this.#fraction, target, elapsed, NEEDLE_EASE_MS, 0.0005);
    setAttribute(this.#needle, "transform", `rotate(${angleAt(this.#fraction).toFixed(2)})`);
    return this.#fraction !== target;
  }

  #describe(): void {
    const { min, max, value } = this;
    this.ariaValueMin = String(min);
    this.ariaValueMax = String(max);
    this.ariaValueNow = String(Math.min(max, Math.max(min, value ?? min)));
    this.ariaValueText = [value !== null && this.formatValue(value), this.#stateText()].filter(Boolean).join(", ");
  }

  #stateText(): string {
    const { value, ranges, thresholds } = this;
    const status = statusOf(value, thresholds);
    return (value === null ? undefined : rangeOf(value, ranges)?.label) ?? (status ? STATUS_TEXT[status] : "");
  }
}

function drawRanges(min: number, max: number, ranges: readonly GaugeRange[]): SVGElement[] {
  return ranges.flatMap(({ upTo, color }, index) => {
    const from = fractionOf(ranges[index - 1]?.upTo ?? min, min, max) + (index > 0 ? RANGE_GAP : 0);
    const to = fractionOf(upTo, min, max) - (index < ranges.length - 1 ? RANGE_GAP : 0);
    if (to <= from) return [];
    const arc = svg("path", { class: "range", d: arcPath(from, to, RADIUS) });
    arc.style.stroke = color;
    return [arc];
  });
}

function drawTicks(min: number, max: number): SVGElement[] {
  const { step } = roundScale(min, max, 5);
  const tick = (value: number, length: number): SVGElement => {
    const outer = pointAt(fractionOf(value, min, max), RADIUS - 9);
    const inner = pointAt(fractionOf(value, min, max), RADIUS - 9 - length);
    return svg("line", { class: "tick", x1: outer.x, y1: outer.y, x2: inner.x, y2: inner.y });
  };
  const label = (value: number): SVGElement =>
    svg("text", pointAt(fractionOf(value, min, max), RADIUS - 28), formatTick(value, step, 1000));
  return [
    ...multiples(min, max, step / 5).map((value) => tick(value, 3)),
    ...multiples(min, max, step).flatMap((value) => [tick(value, 7), label(value)]),
  ];
}
