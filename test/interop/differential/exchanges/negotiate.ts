import type { Script, Table } from "../exchange.js";

const asking =
  (query: string, path = "/hub"): Script =>
  (t) =>
    t.request("POST", `${path}/negotiate?${query}`);

export const negotiate: Table = {
  "no version": asking(""),
  "version 0": asking("negotiateVersion=0"),
  "version 1": asking("negotiateVersion=1"),
  "a version from the future": asking("negotiateVersion=99"),
  "a negative version": asking("negotiateVersion=-1"),
  "a version in words": asking("negotiateVersion=one"),
  "a fractional version": asking("negotiateVersion=1.5"),
  "an empty version": asking("negotiateVersion="),
  "a version with a sign and spaces": asking("negotiateVersion=%20%2B1%20"),
  "a version beyond 32 bits": asking("negotiateVersion=2147483648"),
  "a version given twice": asking("negotiateVersion=1&negotiateVersion=0"),
  "a query name in capitals": asking("NEGOTIATEVERSION=1"),
  "a path in capitals, with a trailing slash": (t) => t.request("POST", "/HUB/Negotiate/?negotiateVersion=1"),
  "a body": (t) => t.request("POST", "/hub/negotiate?negotiateVersion=1", { body: "ignored" }),
  "only WebSockets": asking("negotiateVersion=1", "/sockets"),
  "only long polling": asking("negotiateVersion=1", "/polls"),
  "other verbs": async (t) => {
    for (const verb of ["GET", "HEAD", "PUT", "DELETE", "OPTIONS"]) await t.request(verb, "/hub/negotiate");
  },
  "a WebSocket upgrade": (t) => t.upgrade("/hub/negotiate").read(),
  "stateful reconnect, asked for and allowed": asking("negotiateVersion=1&useStatefulReconnect=True", "/stateful"),
  "stateful reconnect, allowed and not asked for": asking("negotiateVersion=1", "/stateful"),
  "stateful reconnect, declined by the client": asking("negotiateVersion=1&useStatefulReconnect=false", "/stateful"),
  "stateful reconnect, asked for with 1": asking("negotiateVersion=1&useStatefulReconnect=1", "/stateful"),
  "stateful reconnect, in version 0": asking("useStatefulReconnect=true", "/stateful"),
  "stateful reconnect, with a refused version": asking("negotiateVersion=x&useStatefulReconnect=true", "/stateful"),
  "stateful reconnect, turned off": asking("negotiateVersion=1&useStatefulReconnect=true", "/stateless"),
  "stateful reconnect, by default": asking("negotiateVersion=1&useStatefulReconnect=true", "/sockets"),
  "the lengths of id and token": async (t) => {
    const offer = JSON.parse((await t.quietly("POST", "/hub/negotiate?negotiateVersion=1")).body);
    t.note(`id of ${offer.connectionId.length}`);
    t.note(`token of ${offer.connectionToken.length}`);
  },
  "the public id in place of the token": async (t) => {
    const offer = JSON.parse((await t.quietly("POST", "/hub/negotiate?negotiateVersion=1")).body);
    await t.request("GET", `/hub?id=${offer.connectionId}`);
  },
  "the id of version 0 as a token": async (t) => {
    const offer = JSON.parse((await t.quietly("POST", "/hub/negotiate")).body);
    await t.request("GET", `/hub?ID=${offer.connectionId}`);
  },
  "a token at another path": async (t) => t.upgrade((await t.negotiate()).replace("/hub", "/sockets")).read(),
};
