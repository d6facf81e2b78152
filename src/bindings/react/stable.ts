// A namespace import: a named one that an older version lacks would fail before the version check can explain it.
import * as react from "react";
import { isSource } from "../../util/source.js";

/** The value of the last committed render, for callbacks that must not make an effect run again. */
export function useLatest<T>(value: T): { readonly current: T } {
  const latest = react.useRef(value);
  // This runs before any child's effect and, unlike a layout effect, gets no warning from React 18's server renderer.
  react.useInsertionEffect(() => {
    latest.current = value;
  });
  return latest;
}

/** The same object for as long as each render gives an equal one. */
export function useStable<T>(value: T): T {
  const last = react.useRef(value);
  const stable = equal(last.current, value) ? last.current : value;
  react.useEffect(() => {
    last.current = stable;
  });
  return stable;
}

/** Whether two arguments would be encoded alike. Those whose content cannot be seen, such as uploads, count as different. */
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
