const NativePromise = /* @__PURE__ */ (() => (async () => {})().constructor)();

/** zone.js replaces the global `Promise`, but async functions still return native ones, so both are checked. */
export function isPromise(value: unknown): value is Promise<unknown> {
  return value instanceof Promise || value instanceof NativePromise;
}
