import { localError } from "../../../contract/errors.js";
import { reshape, type Shape, type Structure } from "../../../contract/shape.js";
import { layOutJson, toBase64 } from "../../../protocol/json.js";
import { layOut } from "../../../protocol/layout.js";
import type { PayloadLayout } from "../../../protocol/messages.js";

/** Finds bigints and bytes at any depth, whatever the contract says. */
const anywhere: Shape = (value) => {
  if (typeof value === "bigint") return "bigint";
  return value instanceof Uint8Array ? "bytes" : within;
};
const within: Structure = { values: anywhere, items: anywhere };

/** A value that the other client's plain `JSON.stringify` writes as .NET reads it. */
export function forJson(value: unknown, layout?: PayloadLayout): unknown {
  const { rawJSON = refuse } = JSON as { rawJSON?(text: string): unknown };
  return replaceScalars(layOutJson(value, layout), toBase64, rawJSON);
}

/** A value that the stock client's MessagePack encoder, which knows no bigint, can write. */
export function forMessagePack(value: unknown, layout: PayloadLayout | undefined): unknown {
  return replaceScalars(layOut(value, layout), (bytes) => bytes, refuse);
}

function replaceScalars(
  value: unknown,
  forBytes: (bytes: Uint8Array) => unknown,
  forLarge: (digits: string) => unknown,
) {
  return reshape(value, anywhere, {
    scalar(item) {
      if (item instanceof Uint8Array) return forBytes(item);
      return Number.isSafeInteger(Number(item)) ? Number(item) : forLarge(String(item));
    },
  });
}

function refuse(digits: string): never {
  throw localError("INVALID_ARGUMENT", `The stock client cannot send ${digits} without rounding it. Use connect().`);
}
