import { COLOR_PROBE_CSS } from "../canvas/color-resolver.js";

export const LINE_CHART_CSS = `
  :host { display: flex; flex-direction: column; height: 16em; }
  .top { display: flex; align-items: start; gap: 0.25em; margin-bottom: 0.25em; font-size: 0.8125em; }
  .legend { display: flex; flex: 1; flex-wrap: wrap; min-width: 0; overflow-y: auto; scrollbar-width: thin;
    max-height: var(--hubwire-legend-height, max(86px, 6.6em)); }
  .legend button > * { pointer-events: none; }
  .legend:has(> :nth-child(9)) .value { display: none; }
  .tools { display: flex; margin-inline-start: auto; }
  button { display: flex; align-items: center; gap: 0.4em; max-width: 100%; height: max(24px, 1.85em); min-width: 24px;
    padding: 0 0.45em; border: 0; border-radius: 0.4em; background: none; color: inherit; font: inherit;
    white-space: nowrap; cursor: pointer; }
  button:hover, .tools [aria-pressed=true], .reset { background: var(--_grid); }
  .reset { margin-inline-end: 0.25em; }
  .legend .name { max-width: 16em; color: var(--_muted); }
  .legend [aria-pressed=false] .name { text-decoration: line-through; }
  .legend [aria-pressed=false] .swatch { opacity: 0.3; }
  .legend [aria-pressed=false] .value { visibility: hidden; }
  .value { font-weight: 600; text-align: start; white-space: nowrap; }
  .swatch { flex: none; width: 24px; height: 10px; }
  .area { position: relative; flex: 1; min-height: 0; border-radius: 0.25em; contain: size; cursor: crosshair;
    touch-action: pan-y pinch-zoom; user-select: none; }
  .area:focus-visible { outline-offset: 1px; }
  .area > * { position: absolute; pointer-events: none; }
  canvas { top: 0; left: 0; }
  .selection { top: 0; bottom: 1.5em; background: color-mix(in srgb, var(--_1) 18%, transparent); }
  .empty { inset: 0 0 1.5em; display: grid; place-items: center; color: var(--_muted); font-size: 0.875em; }
  .tooltip { top: 0; left: 0; z-index: 1; width: max-content; max-width: 100%; padding: 0.5em 0.7em; font-size: 0.75em;
    border: 1px solid var(--_grid); border-radius: 0.5em; background: var(--_surface); box-shadow: 0 2px 10px #0003; }
  .time { margin-bottom: 0.25em; color: var(--_muted); }
  .tooltip ul { display: grid; grid-auto-flow: column; grid-auto-columns: minmax(0, auto); gap: 0.1em 1.2em; }
  .tooltip li { display: flex; align-items: center; gap: 0.5em; }
  .tooltip .name { flex: 1; }
  .tooltip ul:has(> :nth-child(11)) { column-gap: 0.7em; font-size: 0.9em; }
  .tooltip ul:has(> :nth-child(11)) .swatch { margin-inline: -6px; clip-path: inset(0 6px); }
  ${COLOR_PROBE_CSS}
`;
