import { html, icon, setAttribute } from "../../charts/shared/dom.js";
import { exportUrl, type Selection } from "../contract.js";

const DOWNLOAD = "M8 2v8M4.5 6.8 8 10.3l3.5-3.5M2.5 13.5h11";
/**
 * Beyond this many ids the link would exceed Node's 16 KiB limit on headers. A link with no ids exports every series.
 */
const MAX_IDS = 600;

export class ExportLink {
  readonly element: HTMLElement;

  constructor(text = "") {
    this.element = html("a", { class: "export", download: "" }, icon(DOWNLOAD), text);
  }

  show(subject: string, selection: Selection): void {
    const { series } = selection;
    const name = `Export ${subject} as CSV`;
    this.element.hidden = series.length === 0;
    setAttribute(this.element, "href", exportUrl({ ...selection, series: series.length > MAX_IDS ? [] : series }));
    setAttribute(this.element, "aria-label", name);
    setAttribute(this.element, "title", name);
  }
}
