// A hidden tab has no frames, and may run timers only once a minute, so the queue is limited by time and by length.
const MAX_WAIT_MS = 250;
const MAX_TASKS = 10_000;

// All hooks share one queue, so that a frame causes one render, and events of different names keep their order.
let tasks: (() => void)[] = [];
let frame: number | undefined;
let timer: ReturnType<typeof setTimeout> | undefined;

/** Runs a task in the next frame, after those before it. It must not throw. */
export function inNextFrame(task: () => void): void {
  if (tasks.length >= MAX_TASKS) flush();
  if (tasks.push(task) > 1) return;
  frame = globalThis.requestAnimationFrame?.(flush);
  timer = setTimeout(flush, MAX_WAIT_MS);
}

/** Runs now what is waiting for a frame. */
export function flush(): void {
  if (frame !== undefined) globalThis.cancelAnimationFrame?.(frame);
  clearTimeout(timer);
  frame = undefined;
  const due = tasks;
  tasks = [];
  for (const task of due) task();
}
