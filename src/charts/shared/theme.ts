const COLORS = [
  ["#2563eb", "#60a5fa"],
  ["#d9570d", "#fb923c"],
  ["#0d9488", "#2dd4bf"],
  ["#9333ea", "#c084fc"],
  ["#db2777", "#f472b6"],
  ["#5b8c0a", "#a3e635"],
  ["#0284a8", "#67d4f5"],
  ["#8a6a3b", "#d6b98c"],
];

export const seriesColor = (slot: number): string => `var(--_${(slot % COLORS.length) + 1})`;

/**
 * Each public CSS property is copied to a private one, so that its default is written once and the page can override
 * it.
 */
export const THEME_CSS = `
  :host {
    ${COLORS.map((pair, index) => `--_${index + 1}: var(--hubwire-color-${index + 1}, light-dark(${pair}));`).join("")}
    --_muted: var(--hubwire-muted, color-mix(in srgb, currentColor 72%, transparent));
    --_grid: var(--hubwire-grid, light-dark(#64748b26, #94a3b826));
    --_surface: var(--hubwire-surface, light-dark(#fff, #1b2230));
    --_ok: var(--hubwire-ok, light-dark(#15803d, #4ade80));
    --_warning: var(--hubwire-warning, light-dark(#a85f00, #fbbf24));
    --_alarm: var(--hubwire-alarm, light-dark(#c81e1e, #f98080));
    display: block; min-width: 0; font-variant-numeric: tabular-nums;
  }
  :host([hidden]), [hidden] { display: none !important; }
  * { box-sizing: border-box; }
  :focus-visible { outline: 2px solid var(--_1); outline-offset: -2px; }
  ul { margin: 0; padding: 0; list-style: none; }
  .name { min-width: 0; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
  .icon { flex: none; width: 1.1em; height: 1.1em; fill: none; stroke: currentColor; stroke-width: 1.6;
    stroke-linecap: round; stroke-linejoin: round; }
  .unseen { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); white-space: nowrap; }
  [data-status=ok] { --_status: var(--_ok); }
  [data-status=warning] { --_status: var(--_warning); }
  [data-status=alarm] { --_status: var(--_alarm); }
  [data-status=no-data] { --_status: var(--_muted); }
  .badge { display: inline-flex; flex: none; align-items: center; gap: 0.3em; color: var(--_status);
    font-size: 0.8125em; font-weight: 600; white-space: nowrap; }
`;
