// The entry's side of a stream: it holds the client's request or socket, and does with it what the owner says.
import type { ErrorCode } from "../../contract/errors.js";
import type { HttpRequest, HttpResponse, HttpUpgrade } from "../../transport/http.js";
import type { Link, LinkListener } from "../../transport/links/link.js";
import { SharedFrame } from "../../transport/links/shared-frame.js";
import type { TransportSettings } from "../../transport/settings.js";
import { type RelayStream, sizeOf } from "./stream.js";

/** Is told when the stream is over, and whether the client has had an answer or needs none. */
export interface EntryListener {
  /** The answer is a WebSocket or an event stream, which would not end by itself. */
  staysOpen(): void;
  finished(answered: boolean): void;
}

/** Sockets that are sent the same chunk share its frame. */
const frames = new WeakMap<Uint8Array, SharedFrame>();

function frameOf(chunk: Uint8Array, binary: boolean): SharedFrame {
  const frame = frames.get(chunk) ?? SharedFrame.of(chunk, binary);
  frames.set(chunk, frame);
  return frame;
}

export function forwardRequest(
  stream: RelayStream,
  request: HttpRequest,
  response: HttpResponse,
  listener: EntryListener,
): void {
  let unacknowledged = 0;
  let ended = false;
  let wake = (): void => {};
  const acknowledge = (): void => {
    stream.acknowledge(unacknowledged);
    unacknowledged = 0;
  };
  response.onDrain(acknowledge);
  // If a poll's answer was lost, the owner must not think it sent, or the next poll would skip its messages.
  response.onClose((delivered) => stream.close(delivered && ended ? "closed" : "lost"));
  stream.listener = {
    data(chunks) {
      unacknowledged += sizeOf(chunks);
      if (chunks.map((chunk) => response.write(chunk)).every(Boolean)) acknowledge();
    },
    event(event) {
      if (event.op === "end") {
        // A socket that has just been destroyed swallows the answer, and reports it as written.
        ended = !response.aborted;
        response.end();
      } else if (event.op !== "start") return;
      // Middleware, such as a timeout, may have answered meanwhile.
      else if (response.started) stream.close("lost");
      else {
        response.start(event.status, event.headers);
        if (event.status === 200 && event.headers["Content-Length"] === undefined) listener.staysOpen();
      }
    },
    drained: () => wake(),
    closed() {
      wake();
      if (response.started && !ended) response.abort();
      listener.finished(response.started || response.aborted);
    },
  };

  const sendBody = async (): Promise<void> => {
    // It is read to its end even when nobody wants it, since leaving the loop would close the client's socket.
    for await (const chunk of request.body) {
      stream.write([chunk]);
      if (!stream.writable && !stream.closed) await new Promise<void>((resolve) => (wake = resolve));
    }
  };
  if (request.method === "GET") return;
  sendBody().then(
    () => stream.send({ op: "end" }),
    () => stream.send({ op: "end", broken: true }),
  );
}

export function forwardUpgrade(
  stream: RelayStream,
  upgrade: HttpUpgrade,
  settings: TransportSettings,
  listener: EntryListener,
): void {
  let link: Link | undefined;
  let answered = false;
  let ended = false;
  let unacknowledged = 0;
  const socket: LinkListener = {
    received(_link, data) {
      stream.write([data]);
      if (!stream.writable && !ended) link?.pause();
    },
    drained() {
      stream.acknowledge(unacknowledged);
      unacknowledged = 0;
    },
    violated: (_link, { code, message }) => stream.send({ op: "violated", code: code as ErrorCode, message }),
    closed: (_link, end) => stream.close(end),
  };
  stream.listener = {
    data(chunks, binary) {
      for (const chunk of chunks) link?.send(frameOf(chunk, binary));
      unacknowledged += sizeOf(chunks);
      if (link?.writable) socket.drained(link);
    },
    event(event) {
      if (event.op === "end") {
        ended = true;
        return link?.end();
      }
      answered = true;
      if (event.op === "refuse") upgrade.send(event.status, event.headers, event.body);
      else link = upgrade.accept(socket, settings);
      if (link) listener.staysOpen();
      else stream.close("lost");
    },
    drained: () => link?.resume(),
    closed() {
      link?.destroy();
      listener.finished(answered);
    },
  };
}
