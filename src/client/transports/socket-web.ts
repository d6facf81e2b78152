import type { Encoded } from "../../protocol/codec.js";

/** A WebSocket, with the parts that differ between browsers and Node. */
export interface Socket {
  readonly ws: Pick<WebSocket, "onopen" | "onmessage" | "onerror" | "onclose" | "binaryType" | "close">;
  /** Resolves once the socket's send buffer has room for more. */
  send(data: Encoded): Promise<void>;
  drop(): void;
}

export function openSocket(url: URL, _headers: Headers, token: string | undefined): Socket {
  // A browser cannot set headers on a WebSocket.
  if (token) url.searchParams.set("access_token", token);
  const ws = new WebSocket(url);
  return {
    ws,
    async send(data) {
      ws.send(data as string);
      // A browser has no drain event, so this polls. `bufferedAmount` falls only between tasks, so the wait also makes
      // a fast producer yield.
      while (ws.readyState === ws.OPEN && ws.bufferedAmount > 2 ** 18) await new Promise((wake) => setTimeout(wake, 4));
    },
    drop: () => ws.close(),
  };
}
