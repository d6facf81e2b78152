/** How many items are taken before the page gets a turn. A source that is always ready would otherwise freeze it. */
const BURST = 2000;

/** Passes on each item of `source` until it ends, or until the function returned is called, which releases it. */
export function readSource<T>(
  source: AsyncIterable<T>,
  take: (item: T) => void,
  fail: (error: unknown) => void,
): () => void {
  let iterator: AsyncIterator<T> | undefined;
  let over = false;

  async function release(): Promise<void> {
    if (over) return;
    over = true;
    try {
      await iterator?.return?.();
    } catch {
      // The element has let go of the source, so there is nowhere to report this.
    }
  }

  async function read(): Promise<void> {
    iterator = source[Symbol.asyncIterator]();
    for (let count = 1; !over; count++) {
      const result = await iterator.next();
      over ||= result.done === true;
      if (!over) take(result.value);
      if (count % BURST === 0) await nextTask();
    }
  }

  read().catch((error) => {
    if (!over) fail(error);
    return release();
  });
  return () => void release();
}

/** Not a timer, since a hidden tab runs timers at most once a second. */
function nextTask(): Promise<void> {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    port1.onmessage = () => resolve(port1.close());
    port2.postMessage(null);
  });
}
