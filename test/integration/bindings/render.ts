import "./dom.js";
import { createElement, type ReactNode, StrictMode } from "react";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";
import { expect, onTestFinished, vi } from "vitest";

/** Fails the test if React warns of anything. */
export function forbidWarnings(): void {
  const warnings = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => {
    const said = [...warnings.mock.calls];
    warnings.mockRestore();
    expect(said).toEqual([]);
  });
}

/** Renders in StrictMode, until the test ends. */
export function render(first: ReactNode) {
  forbidWarnings();
  const element = document.createElement("div");
  const root = createRoot(element);
  const show = (node: ReactNode) => flushSync(() => root.render(createElement(StrictMode, null, node)));
  onTestFinished(() => root.unmount());
  show(first);
  return { show, text: () => element.textContent };
}

/** A component that shows what its hooks give. */
function Show({ use }: { use(): unknown }): ReactNode {
  return String(use() ?? "");
}

export const showing = (use: () => unknown) => createElement(Show, { use });
