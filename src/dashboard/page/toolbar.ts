import { setText } from "../../charts/shared/dom.js";
import { find } from "./find.js";
import { isComplete, type PageState } from "./state.js";
import { parseWindow, type UrlState, writeUrlState } from "./url-state.js";

interface Listeners {
  choose(): void;
  togglePause(): void;
  resetZoom(): void;
}

/** The filter, the window picker, pause, and reset zoom. */
export class PageToolbar {
  readonly #filter = find<HTMLInputElement>("#filter");
  readonly #window = find<HTMLSelectElement>("#window");
  readonly #pause = find("#pause");
  readonly #reset = find("#reset");

  constructor({ choose, togglePause, resetZoom }: Listeners) {
    const query = new URLSearchParams(location.search);
    const window = query.get("window") ?? "";
    const isListed = [...this.#window.options].some(({ value }) => value === window);
    if (!isListed && parseWindow(window)) this.#window.add(new Option(`Last ${window}`, window));
    this.#window.value = parseWindow(window) ? window : "";
    this.#filter.value = query.get("filter") ?? "";

    const changed = (): void => {
      choose();
      writeUrlState({ window: this.#window.value, filter: this.#filter.value });
    };
    this.#filter.addEventListener("input", changed);
    this.#window.addEventListener("change", () => {
      resetZoom();
      changed();
    });
    this.#pause.addEventListener("click", togglePause);
    this.#reset.addEventListener("click", () => {
      // Move the focus, which would be lost when the button is hidden.
      this.#window.focus();
      resetZoom();
    });
    find("#clear").addEventListener("click", () => {
      this.#filter.value = "";
      this.#filter.focus();
      changed();
    });
    document.addEventListener("keydown", (event) => {
      if (event.key !== "/" || event.target === this.#filter || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.#filter.select();
      this.#filter.focus();
    });
  }

  get urlState(): UrlState {
    return { window: parseWindow(this.#window.value), filter: this.#filter.value };
  }

  show({ paused, zooms, overview }: PageState): void {
    this.#reset.hidden = zooms.size === 0;
    this.#pause.hidden = !paused && overview.sources.length > 0 && overview.sources.every(isComplete);
    this.#pause.classList.toggle("on", paused);
    setText(find("#pause span"), paused ? "Resume" : "Pause");
  }
}
