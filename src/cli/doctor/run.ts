import type { TransportName } from "../../client/index.js";
import { describe } from "../../client/transports/http.js";
import { toError } from "../../contract/errors.js";
import { TRANSPORTS } from "../../protocol/negotiation.js";
import { HubTarget } from "../call/target.js";
import { checkCors } from "./cors.js";
import { Fault, type FaultName } from "./faults.js";
import { type Negotiated, negotiate } from "./negotiate.js";
import type { DoctorFlags } from "./probe-client.js";
import { ProbeClient } from "./probe-client.js";
import { Report } from "./report.js";
import { notSticky } from "./responses.js";
import { isSticky, PROBES } from "./transports.js";

const DENIALS: readonly FaultName[] = ["unauthorized", "forbidden", "login-redirect"];

/** Prints a report, and gives the names of the faults in it. */
export async function diagnose(
  address: string,
  flags: DoctorFlags,
  print: (text: string) => void,
): Promise<FaultName[]> {
  const target = new HubTarget(address, flags);
  const report = new Report(target, print);
  await runChecks(() => new ProbeClient(target, flags), report).catch((error: unknown) => {
    throw new Error(target.safe(toError(error).message));
  });
  report.conclude();
  return [...report.faults.keys()];
}

/** The checks run one at a time. Behind a round-robin balancer, results would otherwise differ from run to run. */
async function runChecks(newClient: () => ProbeClient, report: Report): Promise<void> {
  const first = newClient();
  const { origin, transport, protocol } = first.flags;
  let negotiated = undefined as Negotiated | undefined;
  await report.check("negotiate", async () => {
    negotiated = await negotiate(first);
    return `${describe(negotiated.url)} offers ${negotiated.transports.map((it) => it.transport).join(", ") || "nothing"}`;
  });
  if (!negotiated) return;
  const { url, transports } = negotiated;

  await report.check("sticky sessions", async () => {
    if (!(await isSticky(first, url))) throw notSticky();
  });
  if (origin === undefined) report.line("skip", "CORS", "give --origin to check it");
  else {
    const client = newClient();
    await report.check(`CORS for ${origin}`, () =>
      negotiate(client, async (hop) => (hop.origin === origin ? undefined : checkCors(client, hop, origin))),
    );
  }

  const format = protocol === "json" ? "Text" : "Binary";
  const wanted = transport ? [transport] : TRANSPORTS;
  const usable = wanted.filter((name) =>
    transports.some((it) => it.transport === name && it.transferFormats.includes(format)),
  );
  for (const name of wanted) {
    if (usable.includes(name)) await checkTransport(name, newClient, report, first.token !== undefined);
    else report.line("skip", name, `not offered for ${protocol}`);
  }
  if (usable.length > 0) return;
  const none = new Fault("no-transport", `The server does not offer ${wanted.join(" or ")} for ${protocol}.`);
  await report.check("transports", () => Promise.reject(none));
}

/** Tries the plainest way first, and then changes one thing at a time, so that a refusal has only one explanation. */
async function checkTransport(name: TransportName, newClient: () => ProbeClient, report: Report, hasToken: boolean) {
  const { origin } = newClient().flags;
  const attempt = async (how: { tokenInQuery?: boolean; origin?: string }, denied?: Fault) => {
    const client = newClient();
    const { url } = await negotiate(client);
    client.tokenInQuery = how.tokenInQuery ?? false;
    await PROBES[name](client, url, how.origin).catch((error: Fault) => {
      if (denied && DENIALS.includes(error.fault)) throw denied;
      throw error.fault === "wrong-path" && report.faults.has("not-sticky") ? notSticky() : error;
    });
  };
  if (!(await report.check(name, () => attempt({})))) return;
  if (hasToken && name !== "LongPolling") {
    const cause = `${name} take the token in a header, but not in the query, which is where a browser has to put it.`;
    const lost = new Fault("token-in-query", cause);
    await report.check(`${name}, token in the query`, () => attempt({ tokenInQuery: true }, lost));
  }
  if (origin !== undefined && name === "WebSockets") {
    const refused = new Fault("cors-origin", `A WebSocket is refused when its Origin is ${origin}.`);
    await report.check(`${name} from ${origin}`, () => attempt({ origin }, refused));
  }
}
