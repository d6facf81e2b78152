// The hub that devices write to. It can read nothing.
import { contract, event, HubError, method, type Shape, typed, upload } from "../index.js";
import type { Handlers } from "../server/index.js";
import type { Registration } from "./catalog/records.js";
import type { Labels, Point } from "./point.js";
import type { Source } from "./source.js";

/** A point as an application or a device gives it. */
export interface PointInput {
  readonly name: string;
  /** `null` says that it is missing. */
  readonly value: number | boolean | null;
  /** Default: now. A number counts milliseconds since 1970. */
  readonly time?: number | Date | undefined;
  readonly labels?: Labels | undefined;
  /** Short for the label `device`. In an upload, the default is the device that the connection last registered. */
  readonly device?: string | undefined;
}

/** The answer to an upload, once its points are stored. */
export interface UploadReport {
  readonly accepted: number;
  readonly refused: number;
  /** The first ten reasons. */
  readonly problems: readonly string[];
}

const MAX_PROBLEMS = 10;
const NOT_A_POINT = 'A point must be an object, such as { "name": "temperature", "value": 21.5 }.';
const properties = (...keys: string[]) => Object.fromEntries(keys.map((key) => [key, "any" as const]));
const POINT: Shape = { properties: { ...properties("name", "value", "labels", "device"), time: "date" } };

/**
 * The hub at `{path}/ingest`, through which devices register and upload points.
 *
 * @example
 * const hub = connect(ingestContract, "http://localhost:5080/ingest");
 * await hub.server.register({ id: "boiler-1" });
 * await hub.server.upload([{ name: "temperature", value: 61.5 }]);
 */
export const ingestContract = contract("DashboardIngest", {
  server: {
    register: method({ args: [typed<Registration>({ properties: properties("id", "type", "name", "description") })] }),
    /** Each item is a point or a list of them. */
    upload: method({
      args: [
        upload(typed<PointInput | readonly PointInput[]>((item) => (Array.isArray(item) ? { items: POINT } : POINT))),
      ],
      returns: typed<UploadReport>({ properties: properties("accepted", "refused", "problems") }),
    }),
  },
  client: {
    /** Each of an upload's first ten problems, at once, since an upload may go on for months. */
    refused: event({ args: [typed<string>()] }),
  },
});

/** Fills in the defaults. `Source.write` does the validation. .NET sends null for what is unset. */
export function toPoint(input: PointInput, fallbackDevice?: string): Point {
  const { name, value, time } = input;
  const labels = input.labels ?? {};
  const device = input.device ?? labels.device ?? fallbackDevice;
  const isRecord = typeof labels === "object" && !Array.isArray(labels);
  return {
    name,
    labels: device === undefined || !isRecord ? labels : { ...labels, device },
    time: time instanceof Date ? time.getTime() : (time ?? Date.now()),
    value: typeof value === "boolean" ? Number(value) : value,
  };
}

export function ingestHandlers(
  source: () => Source,
  register: (device: Registration) => Promise<void>,
): Handlers<typeof ingestContract> {
  const registered = new WeakMap<object, string>();
  return {
    async register(call, device) {
      const stored = register(device);
      // Remembered before it is stored, since a client may begin its upload without waiting for the answer.
      if (typeof device?.id === "string") registered.set(call.connection, device.id);
      await stored;
    },
    async upload(call, items) {
      const target = source();
      const lostBefore = target.lost;
      const checkStored = (): void => {
        if (target.lost > lostBefore)
          throw new HubError("STORE_FAILED", "Points could not be stored. Send them again later.");
      };
      const report = { accepted: 0, refused: 0, problems: [] as string[] };
      for await (const item of items) {
        for (const input of [item].flat()) {
          const isObject = typeof input === "object" && input !== null;
          const problem = isObject ? target.write(toPoint(input, registered.get(call.connection))) : NOT_A_POINT;
          if (!isObject) target.skip(NOT_A_POINT);
          report[problem ? "refused" : "accepted"]++;
          if (!problem || report.problems.length >= MAX_PROBLEMS) continue;
          const text = `Point ${report.accepted + report.refused}: ${problem}`;
          report.problems.push(text);
          call.clients.caller.refused(text);
        }
        await target.room();
        checkStored();
      }
      await target.stored();
      checkStored();
      return report;
    },
  };
}
