import { STATUS_TEXT, type Status } from "../data/thresholds.js";
import { html, icon } from "../shared/dom.js";

const RING = "M8 1.5a6.5 6.5 0 1 0 0 13a6.5 6.5 0 1 0 0-13";
const ICONS: Readonly<Record<Status, string>> = {
  ok: `${RING}M5.2 8.2l2 2 3.6-4`,
  warning: "M8 1.8 15 14H1ZM8 6.5v3M8 11.8v.1",
  alarm: "M5.3 1.5h5.4l3.8 3.8v5.4l-3.8 3.8H5.3l-3.8-3.8V5.3ZM5.8 5.8l4.4 4.4M10.2 5.8l-4.4 4.4",
  "no-data": `${RING}M5.3 8h5.4`,
};

/** Shows a status as an icon and a word. It also sets `--_status`, the status's colour, on `owner`. */
export class Badge {
  readonly element: HTMLElement = html("span", { class: "badge", part: "status", hidden: "" });
  #status: Status | undefined;

  show(status: Status | undefined, owner: HTMLElement): void {
    if (status === this.#status) return;
    this.#status = status;
    owner.dataset.status = status ?? "";
    this.element.hidden = !status;
    if (status) this.element.replaceChildren(icon(ICONS[status]), STATUS_TEXT[status]);
  }
}
