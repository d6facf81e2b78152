import { expect, test } from "vitest";
import { refusal } from "./local-only.js";

test.each(["localhost", "LOCALHOST:81", "127.0.0.1:5080", "[::1]:9"])("%s is served", (host) => {
  expect(refusal({ host })).toBeUndefined();
  expect(refusal({ host, origin: `http://${host}` })).toBeUndefined();
});

test.each([undefined, "", "site.example", "localhost.site.example", "127.0.0.1.example:80", "site.example#localhost"])(
  "the host %j is refused",
  (host) => {
    expect(refusal({ host })).toMatch(/only to localhost/);
  },
);

test.each(["http://site.example", "http://localhost:2", "null"])("a page from %s is refused", (origin) => {
  expect(refusal({ host: "localhost:1", origin })).toMatch(/another origin/);
});
