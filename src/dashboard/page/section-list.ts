import { setChildren, setText } from "../../charts/shared/dom.js";
import type { Overview } from "../contract.js";
import { filterSections } from "../layout/filter.js";
import { layOut, type Section } from "../layout/layout.js";
import { find } from "./find.js";
import type { PanelContext } from "./panel/panel-view.js";
import { PostExample } from "./post-example.js";
import { SectionView } from "./section.js";
import type { PageState } from "./state.js";
import { counted } from "./units.js";

/** The page's sections, or a notice when there are none. */
export class SectionList {
  readonly #context: PanelContext;
  readonly #postExample = new PostExample();
  #views = new Map<string, SectionView>();
  #sections: readonly Section[] = [];
  #layoutKey: unknown[] = [];
  /** The first value of each series. The layout uses it in place of the latest, so that panels do not move. */
  #firstValues = new Map<string, number | null>();

  constructor(context: PanelContext) {
    this.#context = context;
  }

  /** `revision` changes whenever the layout may have. */
  show(page: PageState, revision: number): void {
    const layoutKey = [revision, page.filter];
    if (layoutKey.some((part, at) => part !== this.#layoutKey[at])) this.#arrange(page);
    this.#layoutKey = layoutKey;
    for (const section of this.#sections) this.#views.get(section.id)?.show(section, page);
  }

  #arrange({ overview, filter }: PageState): void {
    const all = layOut(this.#withFirstValues(overview));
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
    this.#postExample.show(overview, isEmpty);
  }

  #withFirstValues(overview: Overview): Overview {
    const files = new Set(overview.sources.filter(({ kind }) => kind === "file").map(({ id }) => id));
    const firstValues = this.#firstValues;
    this.#firstValues = new Map(
      overview.series.map(({ id, source, last }) => [id, files.has(source) ? last : (firstValues.get(id) ?? last)]),
    );
    return {
      ...overview,
      series: overview.series.map((one) => ({ ...one, last: this.#firstValues.get(one.id) ?? null })),
    };
  }
}
