import type { Contract } from "./contract.js";
import type { AnyName } from "./dynamic.js";
import type { Arguments } from "./members.js";
import type { Input, Output, Schema } from "./schema.js";

// Spreads and mapped tuples keep a tuple's labels, so named parameters reach the editor.
type Leading<Args extends Arguments> = Args extends readonly [...infer Rest extends Arguments, { "~optional": true }]
  ? Leading<Rest>
  : Args;
type Trailing<Args extends Arguments> = Args extends readonly [...Leading<Args>, ...infer Rest extends Arguments]
  ? Rest
  : [];

type Inputs<Args extends Arguments> = {
  -readonly [I in keyof Args]: Args[I] extends { "~upload": true }
    ? AsyncIterable<Input<Args[I]>> | Iterable<Input<Args[I]>>
    : Input<Args[I]>;
};
type OptionalInputs<Args extends Arguments> = {
  -readonly [I in keyof Args]?: Input<Args[I]> | (Args[I] extends { "~default": unknown } ? never : null);
};

type Outputs<Args extends Arguments> = {
  -readonly [I in keyof Args]: Args[I] extends { "~upload": true }
    ? AsyncIterable<Output<Args[I]>>
    : Args[I] extends { "~optional": true }
      ? Output<Args[I]> | (undefined extends Input<Args[I]> ? never : undefined)
      : Output<Args[I]>;
};

type ArgumentsOf<M> = M extends { readonly args?: (infer Args extends Arguments) | undefined } ? Args : [];

/** The arguments that a member's caller passes. */
export type SentArguments<M> = M extends AnyName
  ? [name: string, ...args: unknown[]]
  : [...Inputs<Leading<ArgumentsOf<M>>>, ...OptionalInputs<Trailing<ArgumentsOf<M>>>];

/** The arguments that a member's handler gets. */
export type ReceivedArguments<M> = M extends AnyName ? [name: string, ...args: unknown[]] : Outputs<ArgumentsOf<M>>;

/** What a method's handler returns. */
export type SentResult<M> = M extends { readonly returns?: infer S | undefined }
  ? S extends Schema
    ? Input<S>
    : void
  : void;

/** What a method's caller gets. */
export type ReceivedResult<M> = M extends { readonly returns?: infer S | undefined }
  ? S extends Schema
    ? Output<S>
    : void
  : void;

/** The client members that are events. */
export type EventName<C extends Contract> = {
  [K in keyof C["client"]]: C["client"][K]["kind"] extends "event" ? K : never;
}[keyof C["client"]];

/** Passed after all of a call's arguments, optional ones too. */
export interface CallOptions {
  /** Cancels the call, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

/** A member's arguments, and then its options. A dynamic member takes any number of arguments, so it has no options. */
export type WithOptions<M, Options> = M extends AnyName ? SentArguments<M> : [...SentArguments<M>, options?: Options];
