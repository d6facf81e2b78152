import type { Value } from "../data/points.js";
import type { Threshold } from "../data/thresholds.js";
import { styleSheet } from "../shared/dom.js";
import { formatNumber, NO_VALUE, withUnit } from "../shared/format.js";
import { THEME_CSS } from "../shared/theme.js";
import { cancelFrame, type Frame, requestFrame, TEXT_INTERVAL_MS } from "./frames.js";
import { readSource } from "./read-source.js";
import { callback, iterable, list, type SettingParser, text } from "./settings.js";

const NOMINAL_FRAME = 1000 / 60;

// A server has no DOM, and must still be able to import the classes.
const Base = globalThis.HTMLElement ?? (class {} as typeof HTMLElement);

/** What the five elements share: settings, a source, and drawing only while on screen with something new to show. */
export abstract class ChartElement<Input> extends Base {
  /** @internal Each setting becomes a property, and an attribute in kebab case. */
  protected static settings: Readonly<Record<string, SettingParser>> = {
    label: text(""),
    unit: text(""),
    format: callback(),
    thresholds: list("value", "number"),
    source: iterable(),
  };

  /** The name that a screen reader gives the element. */
  declare label: string;
  /** Follows each value, unless there is a `format`. */
  declare unit: string;
  /** On a line chart's axis it also gets the distance between ticks. */
  declare format: ((value: number, step?: number) => string) | undefined;
  declare thresholds: readonly Threshold[];
  /** Each item is pushed. It is read while the element is in a document, and released on removal or replacement. */
  declare source: AsyncIterable<Input | readonly Input[]> | undefined;

  readonly #parsers = (this.constructor as typeof ChartElement).settings;
  readonly #values = Object.fromEntries(Object.entries(this.#parsers).map(([name, read]) => [name, read(null, name)]));
  readonly #observer = new IntersectionObserver((entries) => this.#setVisible(entries.at(-1)?.isIntersecting ?? false));
  /** @internal */
  protected readonly root: ShadowRoot = this.attachShadow({ mode: "open" });
  #visible = false;
  #requested = false;
  #lastFrame: number | undefined = -Infinity;
  #release: (() => void) | undefined;

  /** @internal Registers the element. Defining a name twice throws, and a page may load two copies of this module. */
  static define(tag: string, element: CustomElementConstructor): void {
    if (globalThis.customElements === undefined || customElements.get(tag)) return;
    const names = Object.keys((element as unknown as typeof ChartElement).settings);
    // An element may bring its own accessor for a setting.
    for (const name of names.filter((it) => !(it in element.prototype))) {
      Object.defineProperty(element.prototype, name, {
        get(this: ChartElement<unknown>) {
          return this.#values[name];
        },
        set(this: ChartElement<unknown>, given: unknown) {
          this.setSetting(name, given);
        },
      });
    }
    const observedAttributes = names.map((name) => name.replace(/[A-Z]/g, "-$&").toLowerCase());
    customElements.define(tag, Object.assign(element, { observedAttributes }));
  }

  /** @internal */
  constructor(css: string) {
    super();
    this.root.adoptedStyleSheets = [styleSheet(THEME_CSS), styleSheet(css)];
  }

  /**
   * Takes one point or several. They are drawn in a later frame.
   *
   * @example
   * chart.push({ name: "inlet", time: Date.now(), value: 61.5 });
   */
  push(input: Input | readonly Input[]): void {
    if (Array.isArray(input)) for (const one of input) this.take(one);
    else this.take(input as Input);
    this.requestDraw();
  }

  /** @internal */
  attributeChangedCallback(attribute: string, _old: string | null, given: string | null): void {
    const name = attribute.replace(/-(.)/g, (_, letter) => letter.toUpperCase());
    // A property that was set before the upgrade is newer than the markup.
    if (!Object.hasOwn(this, name)) Reflect.set(this, name, given);
  }

  /** @internal */
  connectedCallback(): void {
    this.#observer.observe(this);
    // A property that was set before the upgrade hides the accessor of the same name.
    for (const name of Object.keys(this.#parsers).filter((it) => Object.hasOwn(this, it))) {
      const given = Reflect.get(this, name);
      Reflect.deleteProperty(this, name);
      try {
        Reflect.set(this, name, given);
      } catch (error) {
        reportError(error);
      }
    }
    this.#openSource();
  }

  /** @internal */
  disconnectedCallback(): void {
    this.#observer.disconnect();
    this.#setVisible(false);
    // Moving an element disconnects it for an instant. Closing its source then would end a generator for good.
    queueMicrotask(() => this.isConnected || this.#closeSource());
  }

  /** @internal */
  protected abstract take(input: Input): void;

  /** @internal */
  protected settingChanged(_name: string): void {}

  /** @internal Returns true to be called again on the next frame. */
  protected abstract draw(frame: Frame): boolean;

  /** @internal */
  protected setSetting(name: string, given: unknown): void {
    const value = this.#parsers[name]?.(given, name);
    // Frameworks set every property again on each render.
    if (value === this.#values[name]) return;
    this.#values[name] = value;
    if (name === "source") {
      this.#closeSource();
      this.#openSource();
    } else this.settingChanged(name);
    this.requestDraw();
  }

  /** @internal */
  protected readonly formatValue = (value: Value): string =>
    value === null ? NO_VALUE : String(this.format?.(value) ?? withUnit(formatNumber(value), this.unit));

  /** @internal */
  protected get visible(): boolean {
    return this.#visible;
  }

  /** @internal */
  protected requestDraw(): void {
    if (!this.#visible || this.#requested) return;
    this.#requested = true;
    requestFrame(this.#onFrame);
  }

  /** @internal */
  protected emit(type: string, detail: unknown): void {
    this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true }));
  }

  #openSource(): void {
    if (!this.isConnected || !this.source) return;
    this.#release ??= readSource(
      this.source,
      (item) => this.push(item),
      (error) => this.emit("sourceerror", error),
    );
  }

  #closeSource(): void {
    this.#release?.();
    this.#release = undefined;
  }

  #setVisible(visible: boolean): void {
    this.#visible = visible;
    this.#requested = false;
    this.#lastFrame = -Infinity;
    cancelFrame(this.#onFrame);
    this.requestDraw();
  }

  readonly #onFrame = (now: number, reducedMotion: boolean): void => {
    this.#requested = false;
    const sinceLast = this.#lastFrame === undefined ? NOMINAL_FRAME : now - this.#lastFrame;
    const moving = this.draw({
      now,
      elapsed: reducedMotion ? Infinity : sinceLast,
      textTick: Math.floor(now / TEXT_INTERVAL_MS),
    });
    // Idle time must not count as elapsed, or the next animation would end in its first frame.
    this.#lastFrame = moving ? now : undefined;
    if (moving) this.requestDraw();
  };
}
