/** `Promise.withResolvers`, which Node 20 lacks. */
export function deferred(): { promise: Promise<void>; resolve(): void; reject(error: unknown): void } {
  let resolve = (): void => {};
  let reject = (_error: unknown): void => {};
  const promise = new Promise<void>((...settle) => ([resolve, reject] = [() => settle[0](), settle[1]]));
  return { promise, resolve, reject };
}
