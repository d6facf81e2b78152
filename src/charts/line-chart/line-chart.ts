import { type ChartPoint, type Span, type Time, toMillis, toPoint, toValue, type Value } from "../data/points.js";
import { type Series, type SeriesOptions, SeriesSet } from "../data/series.js";
import { ChartElement } from "../elements/chart-element.js";
import type { Frame } from "../elements/frames.js";
import { duration, flag, list, number, span } from "../elements/settings.js";
import { formatTick, withUnit } from "../shared/format.js";
import { LineChartParts } from "./parts.js";
import { LINE_CHART_CSS } from "./style.js";
import { clampZoom, liveSpan, Viewport } from "./viewport.js";

/** The detail of a `viewchange` event. */
export interface ChartView {
  readonly from: number;
  readonly to: number;
  readonly zoomed: boolean;
  readonly paused: boolean;
}

const LEAST_CAPACITY = 100;

/**
 * `<hubwire-line-chart>`: lines or areas over time, which scroll as points are pushed.
 *
 * @example
 * const chart = document.querySelector("hubwire-line-chart")!;
 * chart.push({ name: "inlet", value: 61.5 });
 */
export class LineChart extends ChartElement<ChartPoint | Value> {
  /** @internal */
  protected static override settings = {
    ...ChartElement.settings,
    series: list("name", "string"),
    window: duration(60_000),
    timeRange: span(),
    zoom: span(),
    paused: flag,
    area: flag,
    min: number(),
    max: number(),
    maxGap: duration(),
    capacity: number(20_000),
  };

  /** How many milliseconds are on screen; `Infinity` shows all the data. Default: a minute. */
  declare window: number;
  /** A fixed time range to show instead of scrolling. */
  declare timeRange: Span | undefined;
  /** The time range that the user has zoomed to. */
  declare zoom: Span | undefined;
  declare paused: boolean;
  /** Fills the space under each line. */
  declare area: boolean;
  /** An end of the value axis that is not given fits the data. */
  declare min: number | undefined;
  declare max: number | undefined;
  /** Points further apart than this many milliseconds are not joined. Default: the spacing nearby decides. */
  declare maxGap: number | undefined;
  /** The most points that a series holds. Default: 20,000. */
  declare capacity: number;

  readonly #series = new SeriesSet(() => this.#seriesChanged());
  readonly #viewport = new Viewport();
  readonly #parts = new LineChartParts(this.root, {
    shown: () => this.#series.shown,
    span: () => this.#span,
    zoom: (wanted) => this.#zoomTo(wanted),
    togglePause: () => this.#togglePause(),
    toggleSeries: (series) => this.#toggleSeries(series),
    repaint: () => this.#repaint(),
  });
  #advancedTo = -Infinity;
  /**
   * What is out of date. `legend` and `canvas` are redrawn in the next frame, `points` and `values` on the next text
   * tick.
   */
  readonly #stale = { legend: true, canvas: true, points: false, values: true };
  #paintedTick = -1;
  #valuesTick = -1;

  constructor() {
    super(LINE_CHART_CSS);
    this.#parts.area.ariaLabel = "Line chart";
  }

  /** Setting it removes the series that are left out; the others keep their points. A point's new name adds one. */
  get series(): readonly SeriesOptions[] {
    return this.#series.all.map(({ options }) => options);
  }

  set series(given: readonly SeriesOptions[]) {
    this.#series.set(LineChart.settings.series(given, "series") as SeriesOptions[]);
  }

  /** What is on screen. */
  get view(): ChartView {
    const [from, to] = this.#span;
    return { from, to, zoomed: this.zoom !== undefined, paused: this.paused };
  }

  /**
   * Replaces the points of a series: all of them, or those `within` a span, ends included.
   *
   * @example
   * chart.setData("inlet", [{ time: "2025-01-31T12:00:00Z", value: 61.5 }]);
   */
  setData(name: string, points: Iterable<ChartPoint>, within?: Span): void {
    const buffer = this.#series.getOrAdd(name)?.buffer;
    buffer?.replace(points, within);
    buffer?.limitTo(Math.max(LEAST_CAPACITY, this.capacity), -Infinity, this.zoom);
    this.#dataChanged();
  }

  /**
   * A copy of the points held for a series, oldest first.
   *
   * @example
   * const newest = chart.getData("inlet").at(-1);
   */
  getData(name: string): { time: number; value: Value }[] {
    return this.#series.get(name)?.buffer.points() ?? [];
  }

  /**
   * Moves the right edge to `time` without adding a point, so that the chart scrolls while no data comes.
   *
   * @example
   * setInterval(() => chart.advanceTo(Date.now()), 1000);
   */
  advanceTo(time: Time): void {
    const millis = toMillis(time);
    if (!(millis > this.#advancedTo)) return;
    this.#advancedTo = millis;
    this.#viewport.data[1] = Math.max(this.#viewport.data[1], millis);
    this.#stale.values = true;
    this.requestDraw();
  }

  /**
   * Removes every point, and resets the time axis. The series stay.
   *
   * @example
   * chart.clear();
   */
  clear(): void {
    for (const { buffer } of this.#series.all) buffer.replace([]);
    this.#advancedTo = -Infinity;
    this.#dataChanged();
  }

  /** @internal */
  override connectedCallback(): void {
    super.connectedCallback();
    this.#parts.chartCanvas.connect();
  }

  /** @internal */
  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#parts.chartCanvas.disconnect();
  }

  /** @internal */
  protected override take(input: ChartPoint | Value): void {
    const point = toPoint(input);
    const time = toMillis(point.time);
    const series = Number.isNaN(time) ? undefined : this.#series.getOrAdd(point.name);
    if (!series) return;
    const { buffer } = series;
    const { data } = this.#viewport;
    const fixedRange = this.#fixedRange;
    // While the view is fixed, a later point changes it only if the line to that point starts inside it.
    if (!series.hidden && (!fixedRange || Math.min(time, buffer.newest) <= fixedRange[1])) this.#stale.points = true;
    this.#stale.values = true;
    this.#parts.plot.lineCache.invalidateFrom(buffer.affectedFrom(time));
    buffer.add(time, toValue(point.value));
    if (time < data[0]) data[0] = time;
    if (time > data[1]) data[1] = time;
    const capacity = Math.max(LEAST_CAPACITY, this.capacity);
    if (buffer.times.length <= capacity) return;
    buffer.limitTo(
      capacity,
      Math.min(fixedRange?.[0] ?? Infinity, (this.timeRange ?? liveSpan(data, this.window))[0]),
      fixedRange,
    );
    this.#dataChanged();
  }

  /** @internal */
  protected override settingChanged(name: string): void {
    if (name === "label") this.#parts.area.ariaLabel = this.label || "Line chart";
    // A chart that is off screen has not kept up with its data, and must not pause on an old picture.
    if (name === "paused") this.#viewport.follow(this.window, performance.now(), true);
    if (name === "maxGap") this.#seriesChanged();
    this.#valuesTick = -1;
    this.#dataChanged();
  }

  /** @internal */
  protected override draw({ now, elapsed, textTick }: Frame): boolean {
    const stale = this.#stale;
    const viewport = this.#viewport;
    const { chartCanvas, plot, legend, toolbar } = this.#parts;
    const { all } = this.#series;
    if (stale.legend) {
      legend.setSeries(all);
      chartCanvas.colors.clear();
      stale.legend = false;
      this.#valuesTick = -1;
    }
    if (stale.canvas) toolbar.show(this.zoom !== undefined, this.paused, !this.timeRange);
    const wasScrolling = viewport.scrolling;
    if (!this.paused || !viewport.started) viewport.follow(this.window, now, elapsed === Infinity);
    const fixedRange = this.#fixedRange;
    // The last step of scrolling may be under a pixel, and still show a point that the scale must fit.
    if (wasScrolling && !viewport.scrolling && !fixedRange) stale.canvas = true;
    const span = this.#span;
    if (stale.values && textTick !== this.#valuesTick) {
      const time = Math.min(fixedRange?.[1] ?? Infinity, viewport.data[1]);
      legend.showValues(({ buffer }) => this.formatValue(buffer.valueAt(time)));
      stale.values = false;
      this.#valuesTick = textTick;
    }
    if (chartCanvas.width === 0 || chartCanvas.height === 0) return stale.values;
    if (stale.canvas || plot.rescaling || plot.hasMoved(span) || (stale.points && textTick > this.#paintedTick + 1)) {
      const { area, min, max, thresholds, format, unit } = this;
      const tick = (value: number, step: number): string =>
        format ? String(format(Number(value.toPrecision(14)), step)) : withUnit(formatTick(value, step), unit);
      const input = { span, series: this.#series.shown, marked: all.length > 1, area, min, max, thresholds };
      stale.canvas = stale.points = false;
      this.#paintedTick = textTick;
      this.#parts.paint({ ...input, formatTick: tick }, this.formatValue, elapsed);
    }
    return stale.values || stale.points || plot.rescaling || (viewport.scrolling && !fixedRange);
  }

  get #span(): Span {
    // Only drawing moves the right edge, and a chart that is off screen is not drawn.
    if (!this.paused && !this.visible) this.#viewport.follow(this.window, performance.now(), true);
    return this.zoom ?? this.timeRange ?? this.#viewport.span(this.window);
  }

  /** The time range on screen if it is fixed, or `undefined` while the chart scrolls. */
  get #fixedRange(): Span | undefined {
    return this.zoom || this.timeRange || this.paused ? this.#span : undefined;
  }

  #zoomTo(wanted: Span | undefined): void {
    const { data } = this.#viewport;
    const [from, to] = this.timeRange ?? liveSpan(data, this.window);
    const bounds: Span = this.timeRange ?? [Math.min(from, data[0], this.#span[0]), to];
    const zoom = wanted && clampZoom(wanted, bounds);
    if (String(zoom) === String(this.zoom)) return;
    this.zoom = zoom;
    this.emit("viewchange", this.view);
  }

  #togglePause(): void {
    if (this.timeRange) return;
    this.paused = !this.paused;
    this.emit("viewchange", this.view);
  }

  #toggleSeries(series: Series): void {
    series.hidden = !series.hidden;
    this.#seriesChanged();
    this.emit("seriestoggle", { name: series.options.name, hidden: series.hidden });
  }

  #seriesChanged(): void {
    for (const { buffer, options } of this.#series.all) buffer.maxGap = options.maxGap ?? this.maxGap;
    this.#stale.legend = true;
    this.#dataChanged();
  }

  #dataChanged(): void {
    const buffers = this.#series.all.map(({ buffer }) => buffer);
    const newest = Math.max(this.#advancedTo, ...buffers.map((it) => it.newest));
    this.#viewport.data = [Math.min(...buffers.map((it) => it.oldest)), newest];
    this.#stale.values = true;
    this.#repaint();
  }

  #repaint(): void {
    this.#stale.canvas = true;
    this.#parts.plot.lineCache.invalidateFrom(-Infinity);
    this.requestDraw();
  }
}
