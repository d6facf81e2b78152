import { PointBuffer } from "../data/point-buffer.js";
import { type ChartPoint, toMillis, toPoint, toValue, type Value } from "../data/points.js";
import { polylinesOf } from "../data/polylines.js";
import { statusOf } from "../data/thresholds.js";
import { liveSpan } from "../line-chart/viewport.js";
import { html, setAttribute, setText, svg } from "../shared/dom.js";
import { Badge } from "./badge.js";
import { ChartElement } from "./chart-element.js";
import type { Frame } from "./frames.js";
import { duration, measurement, number } from "./settings.js";

const CAPACITY = 4000;
const WIDTH = 300;
const HEIGHT = 100;

const CSS = `
  .figure { display: flex; flex-direction: column; height: 100%; }
  .top { display: flex; align-items: center; justify-content: space-between; gap: 0.75em; }
  .name { color: var(--_muted); font-size: 0.875em; }
  .value { font-size: 2em; font-weight: 600; line-height: 1.25; overflow-wrap: anywhere; }
  .spark { flex: 1 0 2.5em; width: 100%; min-height: 0; margin-top: 0.4em; overflow: visible; color: var(--_1); }
  :is([data-status=warning], [data-status=alarm], [data-status=no-data]) .spark { color: var(--_status); }
  .fill { fill: currentColor; opacity: 0.12; }
  .line, .dots { fill: none; stroke: currentColor; stroke-width: 1.5; stroke-linecap: round; stroke-linejoin: round;
    vector-effect: non-scaling-stroke; }
  .dots { stroke-width: 5; }
`;

/**
 * `<hubwire-figure>`: the newest value in large type, over a sparkline.
 *
 * @example
 * document.querySelector("hubwire-figure")!.push(21.5);
 */
export class Figure extends ChartElement<ChartPoint | Value> {
  /** @internal */
  protected static override settings = {
    ...ChartElement.settings,
    window: duration(60_000),
    min: number(),
    max: number(),
    maxGap: duration(),
    value: measurement,
  };

  /** How many milliseconds the sparkline covers; `Infinity` shows all the data. Default: a minute. */
  declare window: number;
  /** An end of the sparkline's scale that is not given fits the data. */
  declare min: number | undefined;
  declare max: number | undefined;
  /** Points further apart than this many milliseconds are not joined. Default: the spacing nearby decides. */
  declare maxGap: number | undefined;

  readonly #buffer = new PointBuffer();
  readonly #badge = new Badge();
  readonly #name = html("span", { class: "name", part: "label" });
  readonly #valueText = html("div", { class: "value", part: "value" });
  readonly #paths = {
    fill: svg("path", { class: "fill" }),
    line: svg("path", { class: "line" }),
    dots: svg("path", { class: "dots" }),
  };
  readonly #frame = html("div", { class: "figure" });
  #drawnTick = -1;

  constructor() {
    super(CSS);
    const box = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" };
    const spark = svg("svg", { class: "spark", part: "sparkline", ...box }, ...Object.values(this.#paths));
    this.#frame.append(html("div", { class: "top" }, this.#name, this.#badge.element), this.#valueText, spark);
    this.root.append(this.#frame);
  }

  /** The newest point's value. Setting it pushes a point at the present time. */
  get value(): Value {
    return toValue(this.#buffer.values.at(-1));
  }

  set value(given: Value) {
    this.push(measurement(given, "value") as Value);
  }

  /**
   * Replaces all the points.
   *
   * @example
   * figure.setData([{ time: "2025-01-31T12:00:00Z", value: 21.5 }]);
   */
  setData(points: Iterable<ChartPoint>): void {
    this.#buffer.replace(points);
    this.#buffer.limitTo(CAPACITY, -Infinity);
    this.requestDraw();
  }

  /** @internal */
  protected override take(input: ChartPoint | Value): void {
    const { time, value } = toPoint(input);
    this.#buffer.add(toMillis(time), toValue(value));
    this.#buffer.limitTo(CAPACITY, this.#buffer.newest - this.window);
  }

  /** @internal */
  protected override draw({ textTick }: Frame): boolean {
    if (textTick === this.#drawnTick) return true;
    this.#drawnTick = textTick;
    setText(this.#name, this.label);
    setText(this.#valueText, this.formatValue(this.value));
    this.#badge.show(statusOf(this.value, this.thresholds), this.#frame);
    this.#drawSparkline();
    return false;
  }

  #drawSparkline(): void {
    const buffer = this.#buffer;
    buffer.maxGap = this.maxGap;
    const [from, to] = liveSpan([buffer.oldest, buffer.newest], this.window);
    const polylines = polylinesOf(buffer, [from, to], (to - from) / WIDTH);
    const extent = buffer.extent([from, to]);
    const [low, high] = [this.min ?? extent[0], this.max ?? extent[1]];
    const x = (time = 0): string => Math.max(0, ((time - from) / (to - from)) * WIDTH).toFixed(1);
    const y = (value = 0): string =>
      (HEIGHT * (high > low ? Math.max(0, Math.min(1, (high - value) / (high - low))) : 0.5)).toFixed(1);
    const d = { fill: "", line: "", dots: "" };
    for (const polyline of polylines.filter((it) => (it.at(-2) as number) >= from)) {
      const corners = polyline.map((it, at) => (at % 2 ? y(it) : x(it))).join(" ");
      d.line += `M${corners}`;
      d.fill += `M${corners}V${HEIGHT}H${x(polyline[0])}Z`;
      if (polyline.length === 2 || polyline.at(-2) === buffer.newest)
        d.dots += `M${x(polyline.at(-2))} ${y(polyline.at(-1))}h0`;
    }
    for (const part of ["fill", "line", "dots"] as const) setAttribute(this.#paths[part], "d", d[part]);
  }
}
