import type { Value } from "../data/points.js";
import { html, setAttribute, setChildren } from "../shared/dom.js";
import { ChartElement } from "./chart-element.js";
import type { Frame } from "./frames.js";
import { invalidSetting, list } from "./settings.js";

export interface Item {
  readonly name: string;
  /** What is shown. Default: its name. */
  readonly label?: string | undefined;
  readonly value?: Value | undefined;
}

export interface Row<T> {
  readonly element: HTMLElement;
  show(item: T): void;
}

/** Bounds the memory when items keep coming with new names. */
const MAX_ITEMS = 1000;

/** A list of named things, each with its latest state. A pushed item is merged into the one of the same name. */
export abstract class ItemsElement<T extends Item> extends ChartElement<T> {
  /** @internal */
  protected static override settings = { ...ChartElement.settings, items: list("name", "string") };

  readonly #list = html("ul", { part: "list" });
  readonly #empty = html("div", { class: "empty", part: "empty" }, "No data");
  readonly #items = new Map<string, T>();
  #rows = new Map<string, Row<T>>();
  #drawnTick = -1;

  /** @internal */
  constructor(css: string) {
    super(`.empty { padding: 1em; color: var(--_muted); font-size: 0.875em; text-align: center; }${css}`);
    this.root.append(this.#list, this.#empty);
  }

  /** In the order shown. Setting it replaces them all. */
  get items(): readonly T[] {
    return [...this.#items.values()];
  }

  set items(given: readonly T[]) {
    const items = ItemsElement.settings.items(given, "items") as T[];
    this.#items.clear();
    this.push(items);
  }

  /** @internal */
  protected abstract createRow(): Row<T>;

  /** @internal */
  protected override take(item: T): void {
    if (typeof item?.name !== "string") invalidSetting("item", 'an object with a string as "name"', item);
    const known = this.#items.get(item.name);
    if (known || this.#items.size < MAX_ITEMS) this.#items.set(item.name, { ...known, ...item });
  }

  /** @internal */
  protected override draw({ textTick }: Frame): boolean {
    if (textTick === this.#drawnTick) return true;
    this.#drawnTick = textTick;
    const rows = new Map<string, Row<T>>();
    for (const [name, item] of this.#items) {
      const row = this.#rows.get(name) ?? this.createRow();
      row.show(item);
      rows.set(name, row);
    }
    this.#rows = rows;
    setChildren(
      this.#list,
      [...rows.values()].map(({ element }) => element),
    );
    setAttribute(this.#list, "aria-label", this.label);
    this.#empty.hidden = rows.size > 0;
    return false;
  }
}
