import { toValue } from "../data/points.js";
import { statusOf } from "../data/thresholds.js";
import { html, setAttribute, setText } from "../shared/dom.js";
import { fitScale } from "../shared/scale.js";
import { Badge } from "./badge.js";
import type { Frame } from "./frames.js";
import { fractionOf } from "./gauge-geometry.js";
import { type Item, ItemsElement, type Row } from "./items-element.js";
import { number } from "./settings.js";

/** One bar of `<hubwire-bars>`. */
export interface Bar extends Item {
  /** Any CSS colour, `var()` included. A crossed threshold's colour takes its place. */
  readonly color?: string | undefined;
}

const CSS = `
  ul { display: grid; grid-template-columns: minmax(0, 1fr); gap: 0.7em; }
  .top { display: flex; align-items: center; gap: 0.6em; margin-bottom: 0.3em; font-size: 0.875em; }
  .name { flex: 1; }
  .value { font-weight: 600; white-space: nowrap; }
  .value:empty { display: none; }
  .badge { font-size: 0.9em; }
  .track { position: relative; height: 0.5em; border-radius: 0.25em; background: var(--_grid); overflow: hidden; }
  .bar { position: absolute; inset-block: 0; border-radius: inherit; background: var(--_status, var(--_bar, var(--_1)));
    forced-color-adjust: none; }
  @media (prefers-reduced-motion: no-preference) { .bar { transition: left 0.25s, width 0.25s; } }
`;

/**
 * `<hubwire-bars>`: a bar for each name, from zero to its latest value.
 *
 * @example
 * const bars = document.querySelector("hubwire-bars")!;
 * bars.push({ name: "disk", value: 72 });
 */
export class Bars extends ItemsElement<Bar> {
  /** @internal */
  protected static override settings = { ...ItemsElement.settings, min: number(), max: number() };

  /** An end of the scale that is not given fits the values, and zero. */
  declare min: number | undefined;
  declare max: number | undefined;

  #scale = fitScale(0, 1);

  constructor() {
    super(CSS);
  }

  /** @internal */
  protected override draw(frame: Frame): boolean {
    const values = this.items.map(({ value }) => toValue(value) ?? 0);
    this.#scale = fitScale(Math.min(0, ...values), Math.max(0, ...values), this.min, this.max);
    return super.draw(frame);
  }

  /** @internal */
  protected override createRow(): Row<Bar> {
    const name = html("span", { class: "name", part: "label" });
    const valueText = html("span", { class: "value", part: "value" });
    const bar = html("div", { class: "bar", part: "bar" });
    const badge = new Badge();
    const top = html("div", { class: "top" }, name, badge.element, valueText);
    const element = html("li", {}, top, html("div", { class: "track" }, bar));
    const show = (item: Bar): void => {
      const value = toValue(item.value);
      const status = statusOf(value, this.thresholds);
      const percent = (it: number): number => 100 * fractionOf(it, this.#scale.min, this.#scale.max);
      const [zero, end] = [percent(0), percent(value ?? 0)];
      setText(name, String(item.label ?? item.name));
      setAttribute(name, "title", String(item.label ?? item.name));
      setText(valueText, value === null ? "" : this.formatValue(value));
      badge.show(status === "ok" ? undefined : status, element);
      bar.style.left = `${Math.min(zero, end)}%`;
      bar.style.width = `${Math.abs(end - zero)}%`;
      bar.style.setProperty("--_bar", item.color ?? "");
    };
    return { element, show };
  }
}
