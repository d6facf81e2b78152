type SetImmediate = (run: () => void) => unknown;

// Taken at load, and from Node's module if there is one, so that messages are still delivered under fake timers.
const timers: { setImmediate?: SetImmediate } = globalThis.process?.getBuiltinModule?.("node:timers") ?? globalThis;

/** Runs a function once the event loop has handled all of its input. */
export const nextTurn: SetImmediate = timers.setImmediate ?? ((run) => setTimeout(run));
