import { WebSocket } from "ws";
import type { TransportName } from "../../client/index.js";
import { encodeHandshake } from "../../protocol/handshake.js";
import { Fault } from "./faults.js";
import { type ProbeClient, readResponse, readStart } from "./probe-client.js";
import { faultOf, type HttpResponse, isSuccess, isUnknownConnection, networkFault } from "./responses.js";

const END = "\x1e";
const MAX_POLLS = 3;

/** Opens a negotiated connection, does the handshake and closes it. It throws a `Fault` where a client would fail. */
type Probe = (client: ProbeClient, url: URL, origin?: string) => Promise<void>;

const handshake = ({ flags }: ProbeClient) => encodeHandshake({ protocol: flags.protocol, version: 1 });

function checkHandshake(text: string): void {
  let error: unknown;
  try {
    ({ error } = JSON.parse(text.split(END)[0] as string));
  } catch {
    throw new Fault("server-error", "The answer to the handshake is not SignalR's.");
  }
  if (!error) return;
  throw new Fault(/protocol/i.test(`${error}`) ? "protocol" : "server-error", `The handshake was refused: ${error}`);
}

function succeeded(answer: HttpResponse): HttpResponse {
  if (isSuccess(answer)) return answer;
  throw faultOf(answer);
}

const webSockets: Probe = async (client, address, origin) => {
  const { url, headers } = client.prepare(address, true);
  url.hash = "";
  const socket = new WebSocket(url, { headers, origin });
  const deadline = client.deadline();
  const reply = new Promise<string>((resolve, reject) => {
    let text = "";
    deadline.onabort = () => reject(new Fault("no-answer", "The WebSocket's handshake got no answer in time."));
    socket.on("open", () => socket.send(handshake(client)));
    socket.on("message", (data) => {
      text += String(data);
      if (text.includes(END)) resolve(text);
    });
    socket.on("error", (error) => reject(networkFault(url, error)));
    socket.on("close", (code) => reject(new Fault("no-answer", `The WebSocket closed (${code}) before a handshake.`)));
    socket.on("unexpected-response", async (_request, response) => {
      const fields = Object.entries(response.headers).map(([name, value]): [string, string] => [name, `${value}`]);
      const body = await readStart(response);
      reject(upgradeFault({ url, status: response.statusCode ?? 0, headers: new Headers(fields), body }));
    });
  });
  try {
    checkHandshake(await reply);
  } catch (error) {
    // The server took the request for a first poll, and would keep that connection until it timed out.
    if ((error as Fault).fault === "upgrade-stripped") await client.request("DELETE", address).catch(() => {});
    throw error;
  } finally {
    socket.close(1000);
  }
};

/** Without its Upgrade and Connection headers, a WebSocket request is a plain GET, which a hub treats as a poll. */
function upgradeFault(answer: HttpResponse): Fault {
  const { status, body } = answer;
  const isPoll = isSuccess(answer) || (status === 404 && body.includes("transport not supported"));
  const fault = faultOf(answer);
  if (!isPoll && !([400, 426].includes(status) && fault.fault === "server-error")) return fault;
  const cause = "the Upgrade and Connection headers are stripped on the way to the server";
  return new Fault("upgrade-stripped", `The WebSocket request was answered ${status}, not 101: ${cause}.`);
}

const serverSentEvents: Probe = async (client, url) => {
  const stop = new AbortController();
  const buffered = new Fault("sse-buffered", "Server-sent events do not arrive as they are sent: they are buffered.");
  const inTime = <T>(step: Promise<T>): Promise<T> =>
    new Promise((resolve, reject) => {
      const timer = setTimeout(reject, client.flags.timeout * 1000, buffered);
      step.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  try {
    const response = await inTime(client.open("GET", url, { headers: { accept: "text/event-stream" } }, stop.signal));
    if (!response.ok || !response.body || !response.headers.get("content-type")?.startsWith("text/event-stream")) {
      const answer = succeeded(await inTime(readResponse(url, response)));
      throw new Fault("server-error", `The request for events was answered ${answer.status}, with no event stream.`);
    }
    succeeded(await client.request("POST", url, { body: handshake(client) }));
    checkHandshake(await inTime(firstMessage(response.body)));
    await client.request("POST", url, { body: `{"type":7}${END}` }).catch(() => {});
  } finally {
    stop.abort();
  }
};

async function firstMessage(body: ReadableStream<Uint8Array>): Promise<string> {
  const reader = body.getReader();
  for (let text = ""; text.length < 2 ** 16; ) {
    const { value } = await reader.read().catch(() => ({ value: undefined }));
    if (!value) break;
    text += Buffer.from(value).toString();
    if (text.includes(END)) return text.slice(text.indexOf("data:") + "data:".length);
  }
  throw new Fault("no-answer", "The event stream ended before a handshake.");
}

const longPolling: Probe = async (client, url) => {
  succeeded(await client.request("GET", url));
  try {
    succeeded(await client.request("POST", url, { body: handshake(client) }));
    for (let polls = 0, text = ""; polls < MAX_POLLS; polls++) {
      text += succeeded(await client.request("GET", url)).body;
      if (text.includes(END)) return checkHandshake(text);
    }
    throw new Fault("no-answer", "Polls come back empty, as they do from a cache, and the handshake gets no answer.");
  } finally {
    await client.request("DELETE", url).catch(() => {});
  }
};

export const PROBES: Readonly<Record<TransportName, Probe>> = {
  WebSockets: webSockets,
  ServerSentEvents: serverSentEvents,
  LongPolling: longPolling,
};

/**
 * Whether one connection's requests stay with its server. A DELETE of a connection that is not open changes nothing:
 * its own server answers 400, and any other 404. It is repeated, since a balancer may pick the right server by chance.
 */
export async function isSticky(client: ProbeClient, url: URL): Promise<boolean> {
  const statuses = new Set<number>();
  for (let tries = 0; tries < 10; tries++) {
    // A firewall that drops DELETE says nothing about the servers.
    const answer = await client.request("DELETE", url).catch(() => undefined);
    if (!answer || isSuccess(answer)) break;
    if (isUnknownConnection(answer)) return false;
    statuses.add(answer.status);
  }
  // A proxy may have replaced the body, so the statuses are compared too.
  return !(statuses.has(400) && statuses.has(404));
}
