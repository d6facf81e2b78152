// Types that change nothing about what compiles, only how the compiler's messages and the editor's hovers read.

/**
 * Like `NoInfer<T>`, but becomes plain `T` once the type parameter `Until` is known. `NoInfer` stays in every message,
 * and makes the compiler blame a whole object of handlers for a mistake in one of them.
 */
export type Settled<T, Until> = [T][Until extends unknown ? 0 : never];

/** Intersect a mapped type with this, and the compiler prints its members in place of its name and a whole contract. */
// biome-ignore lint/complexity/noBannedTypes: only this literal is dropped from the intersection
export type Spelled = {};

/** Includes `Promise` because, with only `PromiseLike`, a wrong result is explained through the signature of `then`. */
export type Awaitable<T> = T | Promise<T> | PromiseLike<T>;

/** The type of a function that must not be called. The compiler's error then shows the reason. */
// biome-ignore lint/suspicious/noEmptyInterface: a real function must fit it
export interface NotCallable<_Why extends string> {}
