import { setText } from "../../charts/shared/dom.js";
import type { Overview } from "../contract.js";
import { find } from "./find.js";

/** Shows a curl command that posts a point to this dashboard, wherever it is mounted. */
export class PostExample {
  readonly #element = find("#sending");
  readonly #command = find("#command");

  constructor() {
    const copy = find("#copy");
    copy.addEventListener("blur", () => setText(copy, "Copy"));
    copy.addEventListener("click", async () => {
      try {
        await navigator.clipboard.writeText(this.#command.textContent);
        setText(copy, "Copied");
      } catch {
        // There is no clipboard over plain HTTP from another machine.
        getSelection()?.selectAllChildren(this.#command);
        setText(copy, "Selected");
      }
    });
  }

  /** It is in the middle of an empty page, and collapsed at the bottom of any other. */
  show({ writable, writeGuarded }: Overview, isEmpty: boolean): void {
    const url = new URL("api/points", location.origin + location.pathname).href.replaceAll("'", "%27");
    const token = writeGuarded ? ` -H "Authorization: Bearer $TOKEN"` : "";
    setText(this.#command, `curl${token} -d '{"name":"temperature","value":21.5}' '${url}'`);
    find("#token").hidden = !writeGuarded;
    find("#unwritable").hidden = writable;
    find("#more").hidden = isEmpty || !writable;
    this.#element.hidden = !writable;
    const home = find(isEmpty ? "#empty" : "#more");
    if (this.#element.parentElement !== home) home.append(this.#element);
  }
}
