import { afterEach, expect, test, vi } from "vitest";
import { externalInterfaces, parseNetDev, readNetwork, trafficBetween } from "./network.js";

const NET_DEV = `Inter-|   Receive                                                |  Transmit
 face |bytes    packets errs drop fifo frame compressed multicast|bytes    packets errs drop fifo colls carrier compressed
    lo:     500       5    0    0    0     0          0         0      500       5    0    0    0     0       0          0
  eth0:98765432100 9787    0    0    0     0          0         3   617573    6385    0    0    0     0       0          0
docker0:     10       1    0    0    0     0          0         0       20       2    0    0    0     0       0          0
`;

const interfaces = (totals: Record<string, [number, number]>) =>
  new Map(Object.entries(totals).map(([name, [received, sent]]) => [name, { received, sent }]));

afterEach(() => {
  vi.restoreAllMocks();
});

test("each interface's bytes are read, also where a number touches the name", () => {
  expect(parseNetDev(NET_DEV)).toEqual(interfaces({ lo: [500, 500], eth0: [98765432100, 617573], docker0: [10, 20] }));
});

test("only devices count, or all but loopback where there is none", () => {
  const all = parseNetDev(NET_DEV);
  expect([...externalInterfaces(all, (name) => name === "eth0").keys()]).toEqual(["eth0"]);
  expect([...externalInterfaces(all, () => false).keys()]).toEqual(["eth0", "docker0"]);
});

test("an interface that appears, goes or is reset is not traffic", () => {
  const before = interfaces({ steady: [100, 100], gone: [900, 900], reset: [900, 900] });
  const after = interfaces({ steady: [150, 120], added: [5000, 5000], reset: [1, 1] });
  expect(trafficBetween(before, after)).toEqual({ received: 50, sent: 20 });
});

test("off Linux there is no figure", () => {
  vi.spyOn(process, "platform", "get").mockReturnValue("darwin");
  expect(trafficBetween(readNetwork(), readNetwork())).toBeUndefined();
});
