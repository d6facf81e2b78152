import { type ChartPoint, type Span, type Time, toMillis, toPoint, toValue, type Value } from "../data/points.js";
import { type Series, type SeriesOptions, SeriesSet } from "../data/series.js";
import { ChartElement } from "../elements/chart-element.js";
import type { Frame } from "../elements/frames.js";
import { duration, flag, list, number, span } from "../elements/settings.js";
import { formatTick, withUnit } from "../shared/format.js";
import { LineView } from "./parts.js";
import { LINE_CHART_CSS } from "./style.js";
import { confine, liveSpan, Viewport } from "./viewport.js";

/** The detail of a `viewchange` event. */
export interface ChartView {
  readonly from: number;
  readonly to: number;
  readonly zoomed: boolean;
  readonly paused: boolean;
}

const LEAST_CAPACITY = 100;

/** `<hubwire-line-chart>`: lines or areas over time, which scroll as points are pushed. */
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
  /** A stretch of time to show instead of scrolling. */
  declare timeRange: Span | undefined;
  /** The stretch that the reader has zoomed to. */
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
  readonly #view = new LineView(this.root, {
    shown: () => this.#series.shown,
    span: () => this.#span,
    zoom: (wanted) => this.#zoomTo(wanted),
    togglePause: () => this.#togglePause(),
    toggleSeries: (series) => this.#toggleSeries(series),
    repaint: () => this.#repaint(),
  });
  #clock = -Infinity;
  /** What must be brought up to date: `parts` and `picture` in the next frame, `points` and `values` on the next beat. */
  readonly #stale = { parts: true, picture: true, points: false, values: true };
  #paintedOn = -1;
  #valuesOn = -1;

  constructor() {
    super(LINE_CHART_CSS);
    this.#view.area.ariaLabel = "Line chart";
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

  /** Replaces the points of a series: all of them, or those `within` a span, ends included. */
  setData(name: string, points: Iterable<ChartPoint>, within?: Span): void {
    const track = this.#series.obtain(name)?.track;
    track?.replace(points, within);
    track?.bound(Math.max(LEAST_CAPACITY, this.capacity), -Infinity, this.zoom);
    this.#dataChanged();
  }

  /** A copy of the points held for a series, oldest first. */
  getData(name: string): { time: number; value: Value }[] {
    return this.#series.get(name)?.track.points() ?? [];
  }

  /** Moves the data's clock on without a point, so that the chart scrolls through a silence. */
  advanceTo(time: Time): void {
    const millis = toMillis(time);
    if (!(millis > this.#clock)) return;
    this.#clock = millis;
    this.#viewport.data[1] = Math.max(this.#viewport.data[1], millis);
    this.#stale.values = true;
    this.requestDraw();
  }

  /** Forgets every point, and the data's clock. The series stay. */
  clear(): void {
    for (const { track } of this.#series.all) track.replace([]);
    this.#clock = -Infinity;
    this.#dataChanged();
  }

  /** @internal */
  override connectedCallback(): void {
    super.connectedCallback();
    this.#view.surface.connect();
  }

  /** @internal */
  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#view.surface.disconnect();
  }

  /** @internal */
  protected override take(input: ChartPoint | Value): void {
    const point = toPoint(input);
    const time = toMillis(point.time);
    const series = Number.isNaN(time) ? undefined : this.#series.obtain(point.name);
    if (!series) return;
    const { track } = series;
    const { data } = this.#viewport;
    const held = this.#held;
    // A point beyond a held view changes it only if its line starts inside.
    if (!series.hidden && (!held || Math.min(time, track.newest) <= held[1])) this.#stale.points = true;
    this.#stale.values = true;
    this.#view.plot.layer.touch(track.reachOf(time));
    track.add(time, toValue(point.value));
    if (time < data[0]) data[0] = time;
    if (time > data[1]) data[1] = time;
    const capacity = Math.max(LEAST_CAPACITY, this.capacity);
    if (track.times.length <= capacity) return;
    track.bound(capacity, Math.min(held?.[0] ?? Infinity, (this.timeRange ?? liveSpan(data, this.window))[0]), held);
    this.#dataChanged();
  }

  /** @internal */
  protected override settingChanged(name: string): void {
    if (name === "label") this.#view.area.ariaLabel = this.label || "Line chart";
    // A chart that is off screen has not kept up with its data, and must not pause on an old picture.
    if (name === "paused") this.#viewport.follow(this.window, performance.now(), true);
    if (name === "maxGap") this.#seriesChanged();
    this.#valuesOn = -1;
    this.#dataChanged();
  }

  /** @internal */
  protected override draw({ now, elapsed, beat }: Frame): boolean {
    const stale = this.#stale;
    const viewport = this.#viewport;
    const { surface, plot, legend, toolbar } = this.#view;
    const { all } = this.#series;
    if (stale.parts) {
      legend.setSeries(all);
      surface.palette.clear();
      stale.parts = false;
      this.#valuesOn = -1;
    }
    if (stale.picture) toolbar.show(this.zoom !== undefined, this.paused, !this.timeRange);
    const wasGliding = viewport.gliding;
    if (!this.paused || !viewport.started) viewport.follow(this.window, now, elapsed === Infinity);
    const held = this.#held;
    // The last step may be less than a pixel, and still bring in a point that the scale must fit.
    if (wasGliding && !viewport.gliding && !held) stale.picture = true;
    const span = this.#span;
    if (stale.values && beat !== this.#valuesOn) {
      const time = Math.min(held?.[1] ?? Infinity, viewport.data[1]);
      legend.showValues(({ track }) => this.formatValue(track.valueAt(time)));
      stale.values = false;
      this.#valuesOn = beat;
    }
    if (surface.width === 0 || surface.height === 0) return stale.values;
    if (stale.picture || plot.rescaling || plot.hasMoved(span) || (stale.points && beat > this.#paintedOn + 1)) {
      const { area, min, max, thresholds, format, unit } = this;
      const tick = (value: number, step: number): string =>
        format ? String(format(Number(value.toPrecision(14)), step)) : withUnit(formatTick(value, step), unit);
      const scene = { span, series: this.#series.shown, marked: all.length > 1, area, min, max, thresholds };
      stale.picture = stale.points = false;
      this.#paintedOn = beat;
      this.#view.paint({ ...scene, formatTick: tick }, this.formatValue, elapsed);
    }
    return stale.values || stale.points || plot.rescaling || (viewport.gliding && !held);
  }

  get #span(): Span {
    // Until it is drawn, or while it is off screen, a chart's edge does not follow by itself.
    if (!this.paused && !this.visible) this.#viewport.follow(this.window, performance.now(), true);
    return this.zoom ?? this.timeRange ?? this.#viewport.span(this.window);
  }

  /** What is on screen, unless it scrolls. */
  get #held(): Span | undefined {
    return this.zoom || this.timeRange || this.paused ? this.#span : undefined;
  }

  #zoomTo(wanted: Span | undefined): void {
    const { data } = this.#viewport;
    const [from, to] = this.timeRange ?? liveSpan(data, this.window);
    const bounds: Span = this.timeRange ?? [Math.min(from, data[0], this.#span[0]), to];
    const zoom = wanted && confine(wanted, bounds);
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
    for (const { track, options } of this.#series.all) track.maxGap = options.maxGap ?? this.maxGap;
    this.#stale.parts = true;
    this.#dataChanged();
  }

  #dataChanged(): void {
    const tracks = this.#series.all.map(({ track }) => track);
    const newest = Math.max(this.#clock, ...tracks.map((it) => it.newest));
    this.#viewport.data = [Math.min(...tracks.map((it) => it.oldest)), newest];
    this.#stale.values = true;
    this.#repaint();
  }

  #repaint(): void {
    this.#stale.picture = true;
    this.#view.plot.layer.touch(-Infinity);
    this.requestDraw();
  }
}
