import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { compile } from "../support/compiler.js";

/** Inputs whose names do not end in `Options`. */
const OTHERS =
  "Bar|ChartPoint|Config|DashboardRetain|DeviceType|EventActions|Filter|GaugeRange|HubMapping|HubProviderProps|" +
  "PanelConfig|PointInput|RateLimit|Retain|Selector|Threshold|Thresholds|Tile|Upstream";
const INPUT = new RegExp(`^export (?:interface|type) (\\w*Options|${OTHERS})\\b(<\\w+(?: extends \\w+)?)?`, "gm");

/** A rule that is `undefined` by mistake would let anyone in, so these are refused, here and at run time. */
const RULES: Record<string, string> = {
  HubOptions: '"authorize" | "authorizeMethods"',
  InboxOptions: '"authorize" | "authorizeMethods"',
  RouteOptions: '"authorize"',
};

const PRELUDE = `import { contract, event, type Schema } from "hubwire";
const chat = contract("Chat", { server: undefined, client: { message: event() } });
type Refusing<T> = T extends object
  ? { [K in keyof T]-?: {} extends Pick<T, K> ? (Record<K, undefined> extends Pick<T, K> ? never : K) : never }[keyof T]
  : never;
declare function exactly<Expected>(): <Found extends Expected>(...all: [Expected] extends [Found] ? [] : [never]) => void;
({ handlers: { message: undefined } }) satisfies import("hubwire/client").ClientOptions<typeof chat>;
`;

test("every optional property of an exported input takes undefined, except an access rule", async () => {
  const checks = readdirSync("api").flatMap((file) => {
    const report = readFileSync(`api/${file}`, "utf8");
    const entry = /^\/\/ (hubwire\S*)/.exec(report)?.[1];
    return [...report.matchAll(INPUT)].map(([, name, generic]) => {
      const argument = generic ? (generic.endsWith("Contract") ? "<typeof chat>" : "<Schema>") : "";
      return `exactly<${RULES[name!] ?? "never"}>()<Refusing<import("${entry}").${name}${argument}>>();`;
    });
  });
  expect(checks.length).toBeGreaterThan(50);
  const source = PRELUDE + checks.join("\n");
  const output = await compile(source);
  expect(output.replace(/^.*?\((\d+),\d+\):/gm, (_, line) => source.split("\n")[line - 1]!)).toBe("");
});
