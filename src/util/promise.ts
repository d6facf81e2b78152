const NativePromise = /* @__PURE__ */ (() => (async () => {})().constructor)();

/** zone.js replaces the global `Promise`, and what an async function returns is no instance of its replacement. */
export function isPromise(value: unknown): value is Promise<unknown> {
  return value instanceof Promise || value instanceof NativePromise;
}
