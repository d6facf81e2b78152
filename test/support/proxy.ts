import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { onTestFinished } from "vitest";

interface Pipe {
  client: Socket;
  server: Socket;
  /** Nothing more passes, not even a close. */
  dead: boolean;
}

/** A TCP proxy on loopback that breaks in the ways that networks do. It is closed when the test ends. */
export async function startProxy(targetPort: number) {
  const pipes = new Set<Pipe>();
  const sockets = new Set<Socket>();
  const state = { target: targetPort as number | (() => number), refusing: false, accepted: 0 };

  const listener = createServer({ noDelay: true }, (client) => {
    state.accepted++;
    if (state.refusing) return void client.resetAndDestroy();
    const port = typeof state.target === "number" ? state.target : state.target();
    const pipe = { client, server: connect({ port, host: "127.0.0.1", noDelay: true }), dead: false };
    pipes.add(pipe);
    for (const [from, to] of [
      [client, pipe.server],
      [pipe.server, client],
    ]) {
      sockets.add(from);
      from.on("error", () => {});
      from.on("data", (chunk) => pipe.dead || to.write(chunk));
      from.on("close", () => {
        sockets.delete(from);
        pipes.delete(pipe);
        if (!pipe.dead) to.end();
      });
    }
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    listener.close();
    for (const socket of sockets) socket.destroy();
  });

  /** Stops all traffic, and closes the chosen ends. An end that is left open has no way to tell. */
  function sever(...ends: ("client" | "server")[]) {
    for (const pipe of pipes) {
      pipe.dead = true;
      for (const end of ends) pipe[end].destroy();
    }
    pipes.clear();
  }

  return {
    port: (listener.address() as AddressInfo).port,
    /** How many connections have been tried. */
    get accepted() {
      return state.accepted;
    },
    /** Both ends see their socket close, and what was on its way is lost. */
    cut: () => sever("client", "server"),
    sever,
    /** Holds all traffic back, until the function that it returns is called. */
    stall() {
      const held = [...sockets];
      for (const socket of held) socket.pause();
      return () => {
        for (const socket of held) socket.resume();
      };
    },
    refuse(refusing: boolean) {
      state.refusing = refusing;
    },
    /** New connections go to this port, or each to the one that a function gives. */
    redirect(port: number | (() => number)) {
      state.target = port;
    },
  };
}
