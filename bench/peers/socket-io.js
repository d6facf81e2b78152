import { once } from "node:events";
import { createServer } from "node:http";
import { runFeed } from "../harness/feed.js";
import { reading } from "../harness/readings.js";
import { socketIoWire } from "../wire/socket-io.js";

export default {
  name: "Socket.IO",
  wire: socketIoWire,

  async serve({ redis, postgres } = {}) {
    const { Server } = await import("socket.io");

    const http = createServer();
    // Compression stays off, its default, which also lets it frame a broadcast once for all sockets.
    const io = new Server(http, { transports: ["websocket"], serveClient: false });
    if (redis) {
      const { createAdapter } = await import("@socket.io/redis-adapter");
      const { Redis } = await import("ioredis");
      io.adapter(createAdapter(new Redis(`redis://${redis}`), new Redis(`redis://${redis}`)));
    }
    if (postgres) {
      const { createAdapter } = await import("@socket.io/postgres-adapter");
      const { Pool } = await import("pg");
      // With more connections, the adapter's notifications overtake each other. One listens and one sends.
      const pool = new Pool({ connectionString: postgres, max: 2 });
      await pool.query(
        "CREATE TABLE IF NOT EXISTS socket_io_attachments (id bigserial UNIQUE, created_at timestamptz DEFAULT now(), payload bytea)",
      );
      io.adapter(createAdapter(pool));
    }
    io.on("connection", (socket) => {
      socket.on("broadcast", (first, count) => {
        for (let i = 0; i < count; i++) io.emit("reading", reading(first + i));
      });
      socket.on("feed", (...schedule) => runFeed((value) => io.emit("reading", value), ...schedule));
      socket.on("echo", (value, answer) => answer(value));
      socket.on("join", (group, answer) => {
        socket.join(group);
        answer();
      });
      socket.on("toGroups", (first, count) => {
        for (let i = 0; i < count; i++) io.to(`g${i}`).emit("reading", reading(first + i));
      });
    });

    await once(http.listen(0, "127.0.0.1"), "listening");
    return http.address().port;
  },
};
