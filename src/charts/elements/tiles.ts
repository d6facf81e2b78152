import { toValue } from "../data/points.js";
import { STATUS_TEXT, type Status, statusOf } from "../data/thresholds.js";
import { html, setAttribute, setText } from "../shared/dom.js";
import { Badge } from "./badge.js";
import { type Item, ItemsElement, type Row } from "./items-element.js";

/** One tile of `<hubwire-tiles>`. */
export interface Tile extends Item {
  /** Default: from the value and the thresholds. */
  readonly status?: Status | undefined;
  /** A line of smaller text below the value. */
  readonly detail?: string | undefined;
}

const CSS = `
  ul { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(var(--hubwire-tile-width, 8.5em), 100%), 1fr));
    gap: 0.5em; }
  li { display: flex; flex-direction: column; gap: 0.15em; padding: 0.65em 0.75em; border: 1px solid var(--_grid);
    border-radius: 0.5em; }
  li:is([data-status=warning], [data-status=alarm]) { border-color: color-mix(in srgb, var(--_status) 55%, transparent);
    background: color-mix(in srgb, var(--_status) 6%, transparent); }
  li[data-status=no-data] { border: 1px dashed color-mix(in srgb, currentColor 35%, transparent); }
  .name { font-size: 0.875em; }
  .value { font-size: 1.375em; font-weight: 600; overflow-wrap: anywhere; }
  [data-status=no-data] .value { color: var(--_muted); }
  .detail { color: var(--_muted); font-size: 0.75em; overflow-wrap: anywhere; }
  .badge { margin-top: auto; padding-top: 0.2em; }
`;

/**
 * `<hubwire-tiles>`: a tile for each name, with its status as a colour, a shape and a word.
 *
 * @example
 * document.querySelector("hubwire-tiles")!.push({ name: "pump", status: "alarm" });
 */
export class Tiles extends ItemsElement<Tile> {
  constructor() {
    super(CSS);
  }

  /** @internal */
  protected override createRow(): Row<Tile> {
    const name = html("div", { class: "name", part: "label" });
    const valueText = html("div", { class: "value", part: "value" });
    const detail = html("div", { class: "detail", part: "detail" });
    const badge = new Badge();
    const element = html("li", { part: "tile" }, name, valueText, detail, badge.element);
    const show = (tile: Tile): void => {
      const value = toValue(tile.value);
      const stated = tile.status && Object.hasOwn(STATUS_TEXT, tile.status) ? tile.status : undefined;
      setText(name, String(tile.label ?? tile.name));
      setAttribute(name, "title", String(tile.label ?? tile.name));
      setText(valueText, tile.value === undefined ? "" : this.formatValue(value));
      setText(detail, String(tile.detail ?? ""));
      badge.show(stated ?? statusOf(value, this.thresholds) ?? "ok", element);
    };
    return { element, show };
  }
}
