import { html, icon } from "../shared/dom.js";

const PAUSE = "M5.5 3.5v9M10.5 3.5v9";
const RESET = "Reset zoom";
const ZOOM_OUT = "M7 2a5 5 0 1 0 0 10A5 5 0 1 0 7 2M5 7h4M10.7 10.7 14 14";
const RESUME = "M5 3v10l8-5Z";

/** A line chart's buttons: pause, and reset zoom. */
export class ChartToolbar {
  readonly #reset = html(
    "button",
    { type: "button", class: "reset", hidden: "", title: RESET, "aria-label": RESET },
    icon(ZOOM_OUT),
  );
  readonly #pause = html("button", { type: "button", "aria-label": "Pause" });
  readonly element: HTMLElement = html("div", { class: "tools", part: "tools" }, this.#reset, this.#pause);

  constructor(onReset: () => void, onPause: () => void) {
    this.#reset.addEventListener("click", onReset);
    this.#pause.addEventListener("click", onPause);
  }

  show(zoomed: boolean, paused: boolean, canPause: boolean): void {
    this.#reset.hidden = !zoomed;
    this.#pause.hidden = !canPause;
    if (this.#pause.ariaPressed === String(paused)) return;
    this.#pause.ariaPressed = String(paused);
    this.#pause.title = paused ? "Resume" : "Pause";
    this.#pause.replaceChildren(icon(paused ? RESUME : PAUSE));
  }
}
