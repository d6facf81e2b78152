import { html, setText } from "../../charts/shared/dom.js";
import type { SourceInfo } from "../contract.js";
import { counted } from "./units.js";

/** A source's notes, and what it skipped or refused, folded under their counts. */
export class SourceNotes {
  readonly #summary = html("summary");
  readonly #list = html("ul");
  readonly element = html("details", { class: "source-notes" }, this.#summary, this.#list);
  #source: SourceInfo | undefined;

  show(source: SourceInfo | undefined): void {
    const { notes = [], problems = [], skipped = 0, refused = 0 } = source ?? {};
    const counts = [
      skipped > 0 && `${counted(skipped, "line")} skipped`,
      refused > 0 && `${counted(refused, "point")} refused`,
      notes.length > 0 && `${counted(notes.length, "note")} on how this was read`,
    ].filter(Boolean);
    this.element.hidden = counts.length === 0;
    if (source === this.#source) return;
    this.#source = source;
    this.element.classList.toggle("trouble", skipped + refused > 0);
    setText(this.#summary, counts.join(" · "));
    this.#list.replaceChildren(...[...problems, ...notes].map((text) => html("li", {}, text)));
  }
}
