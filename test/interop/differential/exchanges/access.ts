import { invocation } from "../../../support/raw.js";
import { detailed, type Script, type Table } from "../exchange.js";
import { PING, streamCall } from "../wire.js";

const as = (user: string) => ({ headers: { authorization: `Bearer ${user}` } });

const calling =
  (path: string, message: object): Script =>
  async (t) =>
    (await t.client(path)).send(message).read();

export const access: Table = {
  "no credentials": async (t) => {
    await t.request("POST", "/members/negotiate");
    for (const verb of ["GET", "POST", "DELETE", "PUT"]) await t.request(verb, "/members?id=unknown");
    await t.upgrade("/members").read();
  },
  "the wrong role": async (t) => {
    await t.request("POST", "/admins/negotiate", as("ann"));
    await t.upgrade("/admins", as("ann")).read();
  },
  "the right role": (t) => t.request("POST", "/admins/negotiate", as("root")),
  "credentials that are dropped after negotiating": async (t) =>
    t.request("GET", await t.negotiate("/members", as("ann"))),
  "a token in the query": calling("/members?access_token=ann", invocation("1", "User")),
  "an invalid token": (t) => t.request("POST", "/members/negotiate", as("forged")),
  "an invalid token on an open hub": (t) => t.upgrade("/hub", as("forged")).read(),
  "a guarded method, for nobody": calling("/hub", invocation("1", "admin", 1)),
  "a guarded method, for the wrong role": calling("/hub?access_token=ann", invocation("1", "Admin", 1)),
  "a guarded method, for the right role": calling("/hub?access_token=root", invocation("1", "Admin", 1)),
  "a guarded method, called as a stream": calling("/hub", streamCall("1", "Admin", 1)),
  "a guarded method, with too few arguments": detailed(calling("/hub", invocation("1", "Admin"))),
  "another user's POST": async (t) =>
    t.request("POST", await t.polling("/members", as("ann")), { ...as("bob"), body: PING }),
  "another user's DELETE": async (t) => t.request("DELETE", await t.polling("/members", as("ann")), as("bob")),
  "another user's poll": async (t) => {
    const link = await t.polling("/members", as("ann"));
    await t.quietly("POST", link, { ...as("ann"), body: invocation("1", "User") });
    await t.request("GET", link, as("bob"));
  },
  "another user's WebSocket": async (t) => t.upgrade(await t.negotiate("/members", as("ann")), as("bob")).read(),
  "a WebSocket from the same origin": (t) => t.upgrade("/hub", { origin: t.server.origin }).read(),
  "a WebSocket from another origin": (t) => t.upgrade("/hub", { origin: "https://other.example" }).read(),
  "credentials that expire": {
    profile: "brief",
    run: async (t) => (await t.client("/members?access_token=fleeting")).readWithin(5),
  },
  "negotiating with credentials that expire": async (t) => {
    const { body } = await t.quietly("POST", "/members/negotiate?negotiateVersion=1", as("fleeting"));
    for (const key of Object.keys(JSON.parse(body))) t.note(key);
  },
  "a refresh": async (t) => {
    const token = (await t.polling("/members", as("ann"))).split("=")[1];
    await t.request("POST", "/members/refresh", {
      headers: { ...as("ann").headers, "x-signalr-connection-token": token },
    });
  },
};
