import type { Span } from "../data/points.js";
import { levelColor, STATUS_TEXT, type Threshold } from "../data/thresholds.js";
import type { ColorResolver } from "./color-resolver.js";
import type { Projection } from "./lines.js";
import { timeTicks } from "./time-ticks.js";

export interface Box {
  readonly left: number;
  readonly right: number;
  readonly top: number;
  readonly bottom: number;
}

export interface DrawContext {
  readonly context: CanvasRenderingContext2D;
  readonly colors: ColorResolver;
  readonly fontSize: number;
  /** Where the lines go. */
  readonly box: Box;
  readonly map: Projection;
}

const snap = (place: number): number => Math.round(place * devicePixelRatio) / devicePixelRatio;
const hairline = (): number => Math.max(1, Math.floor(devicePixelRatio)) / devicePixelRatio;

export function drawValueAxis(draw: DrawContext, ticks: readonly { value: number; label: string }[]): void {
  const { context, colors, box, map } = draw;
  context.fillStyle = colors.resolve("var(--_grid)");
  for (const { value } of ticks) context.fillRect(box.left, snap(map.y(value)), box.right - box.left, hairline());
  context.fillStyle = colors.resolve("var(--_muted)");
  context.textAlign = "right";
  for (const { value, label } of ticks) context.fillText(label, box.left - 8, snap(map.y(value)), box.left - 8);
}

export function drawTimeAxis({ context, colors, fontSize, box, map }: DrawContext, span: Span): void {
  context.textAlign = "center";
  context.fillStyle = colors.resolve("var(--_muted)");
  for (const { time, label } of timeTicks(span, fontSize * 5.4 * map.pixelTime)) {
    const x = snap(map.x(time));
    // A label fades as it nears an edge, so that none is ever cut in half.
    const half = context.measureText(label).width / 2;
    context.globalAlpha = Math.max(0, Math.min(1, (box.right + 4 - x - half) / 6, (x - half) / 6));
    context.fillText(label, x, snap(box.bottom + fontSize + 2));
    context.globalAlpha = 0.4;
    context.fillRect(x, box.bottom, hairline(), 4);
  }
  context.globalAlpha = 1;
}

export function drawThresholds(
  { context, colors, fontSize, box, map }: DrawContext,
  thresholds: readonly Threshold[],
): void {
  context.textAlign = "left";
  let previous = { y: -Infinity, end: 0 };
  for (const { value, level, label } of thresholds.toSorted((a, b) => b.value - a.value)) {
    const y = snap(map.y(value)) + hairline() / 2;
    if (y < box.top - 1 || y > box.bottom + 1) continue;
    const status = level === "alarm" ? "alarm" : "warning";
    const text = String(label ?? STATUS_TEXT[status]);
    const x = y - previous.y < fontSize + 2 ? previous.end + 12 : box.left + 2;
    previous = { y, end: x + context.measureText(text).width };
    context.fillStyle = context.strokeStyle = colors.resolve(levelColor(status));
    context.lineWidth = hairline();
    context.setLineDash([4, 4]);
    context.beginPath();
    context.moveTo(box.left, y);
    context.lineTo(box.right, y);
    context.stroke();
    context.setLineDash([]);
    context.fillText(text, x, snap(y + (y > 1.3 * fontSize ? -0.6 : 0.8) * fontSize));
  }
}

export function drawCursor({ context, colors, box, map }: DrawContext, time: number): void {
  context.fillStyle = colors.resolve("var(--_muted)");
  context.fillRect(snap(map.x(time)), box.top, hairline(), box.bottom - box.top);
}
