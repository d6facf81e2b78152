import { implement, type Rule, type Visitor } from "hubwire/server";
import { describe, expect, test } from "vitest";
import { failure } from "../../support/async.js";
import { invocation, rawClient } from "../../support/raw.js";
import { bearer, secured, serveSecuredHub, statusOf, stockClient, tokenFor, UPGRADE } from "./secured-hub.js";

const ROLES = { nobody: undefined, ann: ["admin"], bob: ["ops"], cy: [] };
const tokenOf = async (name: string) => ROLES[name] && tokenFor(name, { roles: ROLES[name] });

describe.each<[string, Rule<Pick<Visitor, "user">>, string[]]>([
  ["signed in", "signedIn", ["ann", "bob", "cy"]],
  ["a role", { role: "admin" }, ["ann"]],
  ["one of several roles", { role: ["admin", "ops"] }, ["ann", "bob"]],
  ["a function", ({ user }) => user?.id === "cy", ["cy"]],
  ["an async function", async ({ user }) => user?.id !== "cy", ["nobody", "ann", "bob"]],
  ["a function that gives something other than true", (({ user }) => user) as any, []],
])("the rule: %s", (_name, rule, allowed) => {
  test("decides who connects to a hub, with or without negotiating", async () => {
    const { url } = await serveSecuredHub({ authorize: rule });
    for (const name of Object.keys(ROLES)) {
      const token = await tokenOf(name);
      const headers = token ? bearer(token) : {};
      const refusal = token ? 403 : 401;
      const statuses = [
        await statusOf("POST", `${url}/negotiate`, headers),
        await statusOf("GET", url, { ...UPGRADE, ...headers }),
      ];
      expect(statuses, name).toEqual(allowed.includes(name) ? [200, 101] : [refusal, refusal]);
    }
  });

  test("decides who calls a method, and leaves the others connected", async () => {
    const { client, shred } = await serveSecuredHub({ authorizeMethods: { shred: rule } });
    for (const name of Object.keys(ROLES)) {
      const { server } = client({ accessToken: () => tokenOf(name) });
      const outcome = await server.shred().catch((error) => error.code);
      expect(outcome, name).toBe(allowed.includes(name) ? "shredded" : "UNAUTHORIZED");
      expect(await server.me()).toBe(name);
    }
    expect(shred).toHaveBeenCalledTimes(allowed.length);
  });
});

test("a method's rule holds in any letter case, and for a call that takes no answer", async () => {
  const { url, shred } = await serveSecuredHub({ authorizeMethods: { shred: "signedIn" } });
  const raw = await rawClient(url);
  raw.send(invocation(undefined, "shred"), invocation("1", "SHRED"));
  expect((await raw.next()).error).toContain("unauthorized");
  expect(shred).not.toHaveBeenCalled();
});

test("a stock client is refused a method in ASP.NET Core's words", async () => {
  const { url } = await serveSecuredHub({ authorizeMethods: { shred: "signedIn" } });
  const stock = await stockClient(url, "WebSockets", {});
  await expect(stock.invoke("shred")).rejects.toThrow("Failed to invoke 'shred' because user is unauthorized");
});

test("a rule that throws lets nobody through, and is logged", async () => {
  const broken = () => Promise.reject(new Error("The directory is down."));
  const closed = await serveSecuredHub({ authorize: broken });
  expect(await statusOf("POST", `${closed.url}/negotiate`)).toBe(500);
  const open = await serveSecuredHub({ authorizeMethods: { shred: broken } });
  expect((await failure(open.client().server.shred())).message).not.toContain("directory");
  expect(open.shred).not.toHaveBeenCalled();
  for (const { log } of [closed, open]) expect(log.at("error")[0]?.details.err.message).toBe("The directory is down.");
});

test.each([true, null, "admin", {}, { roles: ["admin"] }, { role: [] }, { role: "" }, { role: "admin", all: true }])(
  "%j is not a rule",
  (authorize: any) => {
    expect(() => implement(secured, () => ({}) as any, { authorize })).toThrow('must be "signedIn", { role } or a');
  },
);
