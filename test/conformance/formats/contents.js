// What make.js stored and the tests expect. The fixtures are frozen, so these values are too.
import { inboxContract, typed } from "hubwire";

/** Long enough that nothing expires, and still a limit that has to be stored. */
export const KEPT_DAYS = 365_000;
export const KEPT_MS = KEPT_DAYS * 86_400_000;

/** With a NUL and half a surrogate pair, which each store keeps in its own way. */
const AWKWARD = "a\0b \ud83d";
export const ODD_TOPIC = `salle:été 東 ${AWKWARD}`;

export const VALUES = [
  null,
  true,
  -1.5e-7,
  "Zoë, 東京, 😀",
  AWKWARD,
  "~d1, which is no date",
  { list: [1, [], {}], "": "empty key" },
  new Date("2024-02-29T12:34:56.789Z"),
  new Uint8Array([0, 1, 127, 128, 255]),
  -(2n ** 70n),
  [Number.NaN, Infinity, -Infinity],
  { at: new Date(-1), bytes: new Uint8Array(), id: 2n ** 63n, text: "~i1, which is no bigint", inner: [{ n: 0n }] },
];

export const alerts = inboxContract("Alerts", typed());
export const USER = "zoë";
export const NOTICES = ["first", "second", { title: "Expédié", at: new Date(1e12) }, 4n, "fifth"];

export const BOARD = { title: "Tâches 😀", columns: ["to do", "doing", "done"], count: 3 };

const START = Date.UTC(2024, 0, 1);
const columns = (length, valueAt) => ({
  t: Array.from({ length }, (_, at) => START + at * 1000),
  v: Array.from({ length }, (_, at) => valueAt(at)),
});
/** In batches of this size, FLOW fills the live, the full and a thinned tier. */
export const BATCH = 130;
export const FLOW = columns(9 * BATCH + 5, (at) => (at === 500 ? 999 : at % 17));
export const TEMPERATURE = columns(4, (at) => [20.5, null, -3, 85][at]);
export const DEVICE = { id: "boiler-1", type: "boiler", name: "Chaudière", description: "In the cellar" };

export const GROUPS = { [USER]: ["équipe", "a:b"], bob: ["équipe"] };
