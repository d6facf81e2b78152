import { setChildren, setText } from "../../charts/shared/dom.js";
import type { Overview } from "../contract.js";
import { filterSections } from "../layout/filter.js";
import { layOut, type Section } from "../layout/layout.js";
import { find } from "./find.js";
import type { Context } from "./panel/panel-view.js";
import { Sending } from "./post-example.js";
import { SectionView } from "./section.js";
import type { Scene } from "./state.js";
import { counted } from "./units.js";

/** The sections, or what stands in for them when there are none. */
export class Board {
  readonly #context: Context;
  readonly #sending = new Sending();
  #views = new Map<string, SectionView>();
  #sections: readonly Section[] = [];
  #shape: unknown[] = [];
  /** The value that each series is laid out by: its first, so that panels stay where they are as data flows. */
  #sizes = new Map<string, number | null>();

  constructor(context: Context) {
    this.#context = context;
  }

  /** `revision` changes whenever the layout may have. */
  show(scene: Scene, revision: number): void {
    const shape = [revision, scene.filter];
    if (shape.some((part, at) => part !== this.#shape[at])) this.#arrange(scene);
    this.#shape = shape;
    for (const section of this.#sections) this.#views.get(section.id)?.show(section, scene);
  }

  #arrange({ overview, filter }: Scene): void {
    const all = layOut(this.#steadied(overview));
    this.#sections = filterSections(all, filter, overview);
    const old = this.#views;
    this.#views = new Map(this.#sections.map(({ id }) => [id, old.get(id) ?? new SectionView(this.#context)]));
    for (const [id, view] of old) if (!this.#views.has(id)) view.close();
    const elements = [...this.#views.values()].map(({ element }) => element);
    setChildren(find("#sections"), elements);

    const isEmpty = overview.series.length + overview.devices.length === 0;
    const count = this.#sections.flatMap(({ panels }) => panels).length;
    const isFiltered = filter.trim() !== "" && !isEmpty;
    find("#empty").hidden = !isEmpty;
    find("#no-match").hidden = !isFiltered || count > 0;
    setText(find("#no-match q"), filter);
    setText(find("#matches"), isFiltered ? counted(count, "panel matches", "panels match") : "");
    this.#sending.show(overview, isEmpty);
  }

  #steadied(overview: Overview): Overview {
    const files = new Set(overview.sources.filter(({ kind }) => kind === "file").map(({ id }) => id));
    const sizes = this.#sizes;
    this.#sizes = new Map(
      overview.series.map(({ id, source, last }) => [id, files.has(source) ? last : (sizes.get(id) ?? last)]),
    );
    return { ...overview, series: overview.series.map((one) => ({ ...one, last: this.#sizes.get(one.id) ?? null })) };
  }
}
