import { html } from "../shared/dom.js";

export const COLOR_PROBE_CSS = `
  .palette { position: absolute; visibility: hidden; }
  .palette > * { transition: color 1ms; }
`;

/**
 * Turns CSS colours, with their `var()` and `currentColor`, into ones that a canvas understands. Each is set on a
 * hidden element with a CSS transition, whose event reports a new theme however the page switches it.
 */
export class ColorResolver {
  readonly element: HTMLElement = html("div", { class: "palette" });
  readonly #resolved = new Map<string, { readonly probe: HTMLElement; color?: string }>();

  constructor(onChange: () => void) {
    this.element.addEventListener("transitionend", () => {
      this.refresh();
      onChange();
    });
  }

  resolve(css: string): string {
    let entry = this.#resolved.get(css);
    if (!entry) {
      entry = { probe: html("span") };
      entry.probe.style.color = css;
      this.element.append(entry.probe);
      this.#resolved.set(css, entry);
    }
    entry.color ??= getComputedStyle(entry.probe).color;
    return entry.color;
  }

  /** Forgets every colour, so that those of removed series do not pile up. */
  clear(): void {
    this.#resolved.clear();
    this.element.replaceChildren();
  }

  refresh(): void {
    for (const entry of this.#resolved.values()) entry.color = undefined;
  }
}
