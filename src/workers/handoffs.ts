import type { ChildProcess } from "node:child_process";

interface ClusterMessage {
  readonly act?: string;
  readonly seq?: number;
  readonly ack?: number;
}

/**
 * Closes a connection that was on its way to a worker which has ended. `node:cluster` keeps each one open until the
 * worker confirms it, so its client would wait for ever, and the supervisor would leak a descriptor. Node has no public
 * way to see this, so its own messages are read. If those change, nothing is closed.
 */
export function closeLostHandoffs(child: ChildProcess): void {
  const unconfirmed = new Map<number | undefined, { close(): void }>();
  const send = child.send.bind(child) as (...args: unknown[]) => boolean;
  child.send = (message: unknown, ...rest: unknown[]) => {
    const { act, seq } = (message ?? {}) as ClusterMessage;
    if (act === "newconn") unconfirmed.set(seq, rest[0] as { close(): void });
    return send(message, ...rest);
  };
  child.on("internalMessage", ({ ack }: ClusterMessage) => unconfirmed.delete(ack));
  // Not on `disconnect`, which Node puts off for as long as a connection is on its way.
  child.once("close", () => {
    for (const handle of unconfirmed.values()) handle.close();
  });
}
