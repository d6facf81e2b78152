import { html } from "../shared/dom.js";
import { ColorResolver } from "./color-resolver.js";

/** A canvas that fills its `area` with one pixel for each of the screen's, and tells when it needs painting again. */
export class ChartCanvas {
  readonly canvas = html("canvas", { "aria-hidden": "true" }) as HTMLCanvasElement;
  readonly colors: ColorResolver;
  width = 0;
  height = 0;
  fontSize = 12;
  readonly #area: HTMLElement;
  readonly #onChange: () => void;
  readonly #resizes = new ResizeObserver((entries) => {
    const { width = 0, height = 0 } = entries.at(-1)?.contentRect ?? {};
    this.width = Math.floor(width);
    this.height = Math.floor(height);
    // Colours are refreshed on a CSS transition, and none fires for a theme change while the chart is not displayed.
    this.colors.refresh();
    this.#changed();
  });
  #resolution: MediaQueryList | undefined;
  #preparedFor: number | undefined;

  constructor(area: HTMLElement, onChange: () => void) {
    this.#area = area;
    this.#onChange = onChange;
    this.colors = new ColorResolver(onChange);
    area.append(this.colors.element);
    this.canvas.addEventListener("contextrestored", this.#changed);
  }

  connect(): void {
    this.#resizes.observe(this.#area);
    this.#watchResolution();
  }

  disconnect(): void {
    this.#resizes.disconnect();
    this.#resolution?.removeEventListener("change", this.#watchResolution);
  }

  /** The context, in CSS pixels. A chart that is never seen never gets a bitmap. */
  context(): CanvasRenderingContext2D {
    const { canvas } = this;
    const context = canvas.getContext("2d") as CanvasRenderingContext2D;
    const ratio = devicePixelRatio;
    if (this.#preparedFor === ratio) return context;
    this.#preparedFor = ratio;
    const { fontSize, fontFamily } = getComputedStyle(this.#area);
    this.fontSize = Math.max(10, Math.round(Number.parseFloat(fontSize) * 0.72));
    canvas.width = Math.floor(this.width * ratio);
    canvas.height = Math.floor(this.height * ratio);
    canvas.style.width = `${canvas.width / ratio}px`;
    canvas.style.height = `${canvas.height / ratio}px`;
    if (!canvas.parentNode) this.#area.prepend(canvas);
    context.scale(ratio, ratio);
    context.font = `${this.fontSize}px ${fontFamily}`;
    context.textBaseline = "middle";
    return context;
  }

  readonly #changed = (): void => {
    this.#preparedFor = undefined;
    this.#onChange();
  };

  readonly #watchResolution = (): void => {
    this.#resolution?.removeEventListener("change", this.#watchResolution);
    this.#resolution = matchMedia(`(resolution: ${devicePixelRatio}dppx)`);
    this.#resolution.addEventListener("change", this.#watchResolution);
    this.#changed();
  };
}
