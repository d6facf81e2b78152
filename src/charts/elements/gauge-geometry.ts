import { levelColor, levelOf, type Threshold } from "../data/thresholds.js";

/** A coloured part of a gauge's scale. It starts where the one before it ends. */
export interface GaugeRange {
  readonly upTo: number;
  /** Any CSS colour, `var()` included. */
  readonly color: string;
  /** Shown while the value is in this range, so that colour is not the only sign. */
  readonly label?: string | undefined;
}

/** How many degrees the scale covers. The opening is at the bottom. */
const SWEEP = 240;

/** How far along the scale `value` is, from 0 to 1. A value off the scale rests at its end. */
export function fractionOf(value: number, min: number, max: number): number {
  return max > min ? Math.min(1, Math.max(0, (value - min) / (max - min))) : 0;
}

/** Degrees clockwise from straight up. */
export function angleAt(fraction: number): number {
  return (fraction - 0.5) * SWEEP;
}

/** A point in SVG coordinates, with the dial's centre at the origin. */
export function pointAt(fraction: number, radius: number): { x: number; y: number } {
  const radians = (angleAt(fraction) * Math.PI) / 180;
  const round = (length: number): number => Math.round(length * 100) / 100;
  return { x: round(radius * Math.sin(radians)), y: round(-radius * Math.cos(radians)) };
}

export function arcPath(from: number, to: number, radius: number): string {
  const start = pointAt(from, radius);
  const end = pointAt(to, radius);
  const large = (to - from) * SWEEP > 180 ? 1 : 0;
  return `M${start.x} ${start.y}A${radius} ${radius} 0 ${large} 1 ${end.x} ${end.y}`;
}

export function rangeOf(value: number, ranges: readonly GaugeRange[]): GaugeRange | undefined {
  return ranges.find((range) => value <= range.upTo) ?? ranges.at(-1);
}

/** The stretches between thresholds, each in the colour of its level. */
export function rangesBetween(thresholds: readonly Threshold[], min: number, max: number): GaugeRange[] {
  const inside = thresholds.map(({ value }) => value).filter((value) => value > min && value < max);
  return [...inside.sort((a, b) => a - b), max].map((upTo, index, ends) => ({
    upTo,
    color: thresholds.length > 0 ? levelColor(levelOf(((ends[index - 1] ?? min) + upTo) / 2, thresholds)) : "var(--_1)",
  }));
}
