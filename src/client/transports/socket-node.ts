import { WebSocket } from "ws";
import type { Socket } from "./socket-web.js";

/** Node 20 has no WebSocket of its own, and later ones cannot send headers. */
export function openSocket(url: URL, headers: Headers, _token: string | undefined): Socket {
  const ws = new WebSocket(url, { headers: Object.fromEntries(headers) });
  return {
    ws: ws as unknown as Socket["ws"],
    // If the kernel takes a write at once, `ws` calls back at once. Yield, or an upload would starve the event loop.
    send: (data) => new Promise((resolve) => ws.send(data, () => setImmediate(resolve))),
    drop: () => ws.terminate(),
  };
}
