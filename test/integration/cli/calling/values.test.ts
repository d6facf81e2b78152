import { ExtData, encode, encodeTimeSpecToTimestamp } from "@msgpack/msgpack";
import { expect, test } from "vitest";
import { CODECS } from "../../../../src/cli/call/codecs.js";
import { HubTarget } from "../../../../src/cli/call/target.js";
import { parseArgument, toJson } from "../../../../src/cli/call/values.js";
import { withLength } from "../../../../src/protocol/messagepack.js";
import { payloadOf } from "../../../../src/protocol/messages.js";

test("JSON is printed as it was written", () => {
  const text = '{"price":79228162514264337593543950.335,"n":[1.10,-0,1e400],"__proto__":"\\"12345678901234567890"}';
  expect(toJson(parseArgument(text, 0))).toBe(text);
});

test("MessagePack keeps a date's nanoseconds and numbers that JSON lacks", () => {
  const dates = [123_456_700, 0].map((nsec) => new ExtData(-1, encodeTimeSpecToTimestamp({ sec: 10, nsec })));
  const frame = withLength(encode([2, {}, "1", [...dates, NaN, -Infinity]]));
  expect(toJson(payloadOf(CODECS.messagepack.decode(frame, 64)))).toBe(
    '["1970-01-01T00:00:10.1234567Z","1970-01-01T00:00:10Z","NaN","-Infinity"]',
  );
});

test("a token that a server quotes is blanked, even when it is cut short", () => {
  const token = "eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiJhbm4ifQ.c2lnbmF0dXJl";
  const target = new HubTarget("http://localhost/hub", { token, protocol: "json" });
  expect(target.safe(`Bad ${token} or ${token.slice(0, 30)}`)).toBe("Bad [redacted] or [redacted]");
});
