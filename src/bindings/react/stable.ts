// As a namespace, so that an older version, which lacks useInsertionEffect, gets as far as the version check.
import * as react from "react";
import { useEffect, useRef } from "react";
import { isSource } from "../../util/source.js";

/** The value of the last committed render, for callbacks that must not make an effect run again. */
export function useLatest<T>(value: T): { readonly current: T } {
  const latest = useRef(value);
  // Before any child's effect can read it, and with no warning from React 18's server renderer.
  react.useInsertionEffect(() => {
    latest.current = value;
  });
  return latest;
}

/** The same object for as long as each render gives an equal one. */
export function useStable<T>(value: T): T {
  const last = useRef(value);
  const stable = equal(last.current, value) ? last.current : value;
  useEffect(() => {
    last.current = stable;
  });
  return stable;
}

/** Whether two arguments would be sent as the same. Those that hide their content, such as uploads, are not. */
function equal(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return false;
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  if (a instanceof Map || a instanceof Set) return equal([...a], [...(b as typeof a)]);
  if ("toJSON" in a && typeof a.toJSON === "function") return equal(a.toJSON(), a.toJSON.call(b));
  const isList = Array.isArray(a) || ArrayBuffer.isView(a);
  if (!isList && (isSource(a) || a instanceof ArrayBuffer)) return false;
  const keys = Object.keys(a);
  return (
    keys.length === Object.keys(b).length &&
    keys.every((key) => key in b && equal(Reflect.get(a, key), Reflect.get(b, key)))
  );
}
