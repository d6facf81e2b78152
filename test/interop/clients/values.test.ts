import { describe, expect, test } from "vitest";
import { join } from "../../conformance/hub/context.js";
import { dotnet } from "../../support/dotnet.js";
import { model } from "../../support/dotnet-driver.js";
import { drivers } from "../../support/drivers.js";
import { useAspNetCore, useDotnetClient, useHubwire } from "./fixtures.js";

const PROTOCOLS = ["json", "messagepack"] as const;
const SERIALS = [0n, 2n ** 32n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)];

// Some dictionary keys are named like properties, so that changing the case of the wrong keys shows.
const countsByRoom = { Lobby: 1, lobby: 2, UserName: 3, userName: 4 };
const described = (serial: bigint) =>
  `Zoë|2024-02-29T23:59:58.123Z|0.127.128.255|${serial + 1n}|Lobby,UserName,lobby,userName`;
const DESCRIBED_BOOKING = "2024-06-30T19:45:00.250Z|18446744073709551615|A1=Ada@1969-07-20T20:17:40.500Z|fullName=Bob@";

describe.skipIf(!dotnet)("with .NET", () => {
  const servers = { Hubwire: useHubwire(), "ASP.NET Core": useAspNetCore() };
  const dotnetClient = useDotnetClient();

  describe.each(PROTOCOLS)("the .NET client's classes reach Hubwire's handlers and return, in %s", (protocol) => {
    const connect = () => join({ ...servers.Hubwire, driver: dotnetClient, transport: "WebSockets", protocol });
    const sample = {
      userName: "Zoë",
      takenAt: "2024-02-29T23:59:58.123Z",
      photo: "AH+A/w==",
      serial: "1",
      countsByRoom,
    };
    const booking = {
      startsAt: "2024-07-01T01:15:00.25+05:30",
      ticket: "18446744073709551615",
      guestsBySeat: {
        A1: { fullName: "Ada", arrivedAt: "1969-07-20T20:17:40.5Z" },
        fullName: { fullName: "Bob", arrivedAt: null },
      },
    };

    test.each(SERIALS)("a DateTime, bytes, a dictionary and the long %s", async (serial) => {
      const client = await connect();
      const sent = model("Sample", { ...sample, serial: `${serial}` });
      expect(await client.invoke("describe", sent)).toBe(described(serial));
      expect(await client.invoke("roundTrip", sent)).toEqual({
        ...sent.fields,
        countsByRoom: { Lobby: "1", lobby: "2", UserName: "3", userName: "4" },
      });
    });

    test("a DateTimeOffset keeps its instant but not its offset; a ulong and nested classes keep all", async () => {
      const client = await connect();
      expect(await client.invoke("describeBooking", model("Booking", booking))).toBe(DESCRIBED_BOOKING);
      expect(await client.invoke("roundTripBooking", model("Booking", booking))).toEqual({
        ...booking,
        startsAt: "2024-06-30T19:45:00.25+00:00",
      });
    });

    test.each([
      ["of no stated kind is taken for UTC", "2024-02-29T23:59:58", "2024-02-29T23:59:58Z"],
      ["loses what is finer than a millisecond", "2024-02-29T23:59:58.1239999Z", "2024-02-29T23:59:58.123Z"],
      ["may be the earliest", "0001-01-01T00:00:00", "0001-01-01T00:00:00Z"],
      ["may be the latest", "9999-12-31T23:59:59.9999999Z", "9999-12-31T23:59:59.999Z"],
    ])("a DateTime %s", async (_, takenAt, returned) => {
      const client = await connect();
      const answer = await client.invoke("roundTrip", model("Sample", { ...sample, takenAt }));
      expect(answer.takenAt).toBe(returned);
    });
  });

  describe.each(PROTOCOLS)("our client's values reach ASP.NET Core's classes and return, in %s", (protocol) => {
    const connect = () => join({ ...servers["ASP.NET Core"], driver: drivers.ours, transport: "WebSockets", protocol });

    test.each(SERIALS)("a date, bytes, a dictionary and the bigint %s", async (serial) => {
      const client = await connect();
      const takenAt = new Date("2024-02-29T23:59:58.123Z");
      const sample = { userName: "Zoë", takenAt, photo: Uint8Array.of(0, 127, 128, 255), serial, countsByRoom };
      expect(await client.invoke("describe", sample)).toBe(described(serial));
      expect(await client.invoke("roundTrip", sample)).toStrictEqual(sample);
    });

    test("a DateTimeOffset, a ulong and nested classes", async () => {
      const client = await connect();
      const booking = {
        startsAt: new Date("2024-06-30T19:45:00.250Z"),
        ticket: 2n ** 64n - 1n,
        guestsBySeat: {
          A1: { fullName: "Ada", arrivedAt: new Date("1969-07-20T20:17:40.500Z") },
          fullName: { fullName: "Bob", arrivedAt: null },
        },
      };
      expect(await client.invoke("describeBooking", booking)).toBe(DESCRIBED_BOOKING);
      expect(await client.invoke("roundTripBooking", booking)).toStrictEqual(booking);
    });
  });
});
