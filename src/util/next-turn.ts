type SetImmediate = (run: () => void) => unknown;

// Taken once, and from Node's module if there is one, so that a test's fake timers stop the clock and not delivery.
const timers: { setImmediate?: SetImmediate } = globalThis.process?.getBuiltinModule?.("node:timers") ?? globalThis;

/** Runs a function once the event loop has handled all of its input. */
export const nextTurn: SetImmediate = timers.setImmediate ?? ((run) => setTimeout(run));
