import { localError } from "../../../contract/errors.js";
import { reshape, type Shape, type Structure } from "../../../contract/shape.js";
import { layOutJson, toBase64 } from "../../../protocol/json.js";
import { layOut } from "../../../protocol/layout.js";
import type { Layout } from "../../../protocol/messages.js";

/** Finds bigints and bytes at any depth, whatever the contract says. */
const anywhere: Shape = (value) => {
  if (typeof value === "bigint") return "bigint";
  return value instanceof Uint8Array ? "bytes" : within;
};
const within: Structure = { values: anywhere, items: anywhere };

const fitsNumber = (value: unknown): boolean => Number.isSafeInteger(Number(value));

/** A value that the stock client's plain `JSON.stringify` writes as .NET reads it. */
export function forJson(value: unknown, layout?: Layout): unknown {
  return reshape(layOutJson(value, layout), anywhere, {
    scalar(item, kind) {
      if (kind === "bytes") return toBase64(item as Uint8Array);
      if (fitsNumber(item)) return Number(item);
      const { rawJSON } = JSON as { rawJSON?(text: string): unknown };
      return rawJSON ? rawJSON(String(item)) : refuse(item);
    },
  });
}

/** A value that the stock client's MessagePack encoder, which knows no bigint, can write. */
export function forMessagePack(value: unknown, layout: Layout | undefined): unknown {
  return reshape(layOut(value, layout), anywhere, {
    scalar(item, kind) {
      if (kind === "bytes") return item;
      return fitsNumber(item) ? Number(item) : refuse(item);
    },
  });
}

function refuse(value: unknown): never {
  throw localError("INVALID_ARGUMENT", `The stock client cannot send ${value} without rounding it. Use connect().`);
}
