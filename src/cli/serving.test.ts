import { expect, test } from "vitest";
import { choosePort, DEFAULT_PORT } from "./serving.js";

test("the flag comes before the variable, and the variable before the default", () => {
  expect(choosePort("0", "nonsense")).toBe(0);
  expect(choosePort(undefined, "65535")).toBe(65_535);
  expect(choosePort(undefined, "")).toBe(DEFAULT_PORT);
  expect(choosePort(undefined, undefined)).toBe(DEFAULT_PORT);
});

test.each(["", "http", "-1", "65536", "80.5", "0x50", "1e3"])("%j is not a port", (text) => {
  expect(() => choosePort(text, undefined)).toThrow(`--port must be a whole number from 0 to 65535, not "${text}".`);
});
