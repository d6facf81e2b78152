/*
 * How a server finds out that it has missed messages, and gets them again. A broker delivers at most once, so:
 *
 * 1. A sender stamps each envelope with its time, and that of the one before on the same channel. It keeps the envelope
 *    for a while.
 * 2. Every second it publishes a digest: the last stamp of each channel that it has used since the digest before. That
 *    shows up a loss which nothing follows.
 * 3. A receiver that finds a hole, or has lost its connection, holds back what comes from that sender. It asks for a
 *    summary, which is a digest of all that it has not checked, and then for the envelopes of the channels that it has.
 * 4. If the sender no longer has them or does not answer, that is a gap, and the application is told.
 *
 * Stamps are times and not counts, so that a receiver can tell which envelopes are older than its subscription.
 */
import { allocate, concat, viewOf } from "../../util/bytes.js";

/** Every server hears the digests of all others here. */
export const DIGEST_CHANNEL = "digests";
/** The log in which a server notes its first message, for those who are cut off for all of its life. */
export const SENDERS_LOG = "senders";
export const DIGEST_EVERY_MS = 1000;

/** The first message of an envelope that can be sent again. All times are the sender's, in microseconds. */
export interface Stamp {
  readonly type: "stamp";
  /** No two envelopes of one sender have the same. */
  readonly at: number;
  /** Of the envelope before it on the same channel, or 0 if that is no later than `needs`. */
  readonly previous: number;
  /** A receiver must have checked the sender's messages up to here before it delivers this envelope. */
  readonly needs: number;
}

/** Its body has the hash and the last stamp of each channel that was used in the period. */
export interface Digest {
  readonly type: "digest";
  readonly after: number;
  readonly upTo: number;
  readonly needs: number;
  /** The sender is closing. */
  readonly final?: boolean | undefined;
}

/** Asks for a summary or, with `upTo` and the hashes of channels as its body, for their envelopes. */
export interface HistoryRequest {
  readonly type: "historyRequest";
  readonly id: number;
  readonly after: number;
  readonly upTo?: number | undefined;
}

/** Its body is as that of a digest, or has envelopes. Those can end before the time that was asked for. */
export interface HistoryReply {
  readonly type: "historyReply";
  readonly id: number;
  readonly upTo: number;
  /** False if a part of the period is no longer kept. */
  readonly complete: boolean;
  readonly now: number;
}

export type ReplayHead = Stamp | Digest | HistoryRequest | HistoryReply;

export interface KeptEnvelope {
  /** The hash of its channel. */
  readonly channel: number;
  readonly data: Uint8Array;
}

/** Events and relayed traffic are sent again. A request is not, since its sender may have been told that it failed. */
export function isReplayed({ type }: { readonly type: string }): boolean {
  return type === "send" || type === "relay";
}

export const microseconds = (): number => Math.floor(performance.now() * 1000);

/** 53 bits, from two runs of FNV-1a with different primes. */
export function hashOf(channel: string): number {
  let [low, high] = [0x811c9dc5, 0x9747b28c];
  for (let at = 0; at < channel.length; at++) {
    low = Math.imul(low ^ channel.charCodeAt(at), 0x01000193);
    high = Math.imul(high ^ channel.charCodeAt(at), 0x5bd1e995);
    high ^= high >>> 15;
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

export function packNumbers(numbers: readonly number[]): Uint8Array {
  const bytes = allocate(8 * numbers.length);
  const view = viewOf(bytes);
  for (const [index, number] of numbers.entries()) view.setFloat64(8 * index, number);
  return bytes;
}

export function unpackNumbers(bytes: Uint8Array): number[] {
  const view = viewOf(bytes);
  return Array.from({ length: bytes.length / 8 }, (_, index) => view.getFloat64(8 * index));
}

export function packEnvelopes(envelopes: readonly KeptEnvelope[]): Uint8Array {
  return concat(envelopes.flatMap(({ channel, data }) => [packNumbers([channel, data.length]), data]));
}

export function unpackEnvelopes(bytes: Uint8Array): KeptEnvelope[] {
  const envelopes: KeptEnvelope[] = [];
  for (let at = 0; at < bytes.length; ) {
    const [channel, size] = unpackNumbers(bytes.subarray(at, at + 16)) as [number, number];
    envelopes.push({ channel, data: bytes.subarray(at + 16, at + 16 + size) });
    at += 16 + size;
  }
  return envelopes;
}
