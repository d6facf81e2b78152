import "reflect-metadata";
import { once } from "node:events";
import { createServer, type Server } from "node:http";
import { json } from "node:stream/consumers";
import { serve } from "@hono/node-server";
import { Body, Controller, Module, Post } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import type { NestExpressApplication } from "@nestjs/platform-express";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import type { HubServer } from "hubwire/server";

/** A listening application that parses every body it can, and answers `POST /echo` with its JSON. */
export interface Application {
  http: Server;
  /** Stops the hubs and the application, as the manual says to. */
  stop(): Promise<unknown>;
}

const HOST = "127.0.0.1";

async function plain(hubs: HubServer, http: Server): Promise<Application> {
  if (!http.listening) await once(http, "listening");
  return { http, stop: () => hubs.close().then(() => once(http.close(), "close")) };
}

export const applications: Record<string, (hubs: HubServer) => Promise<Application>> = {
  "node:http"(hubs) {
    const http = createServer(async (request, response) => {
      if (request.url === "/echo") response.end(JSON.stringify(await json(request)));
      else response.writeHead(404).end();
    });
    hubs.attach(http);
    return plain(hubs, http.listen(0, HOST));
  },

  Express(hubs) {
    const app = express().use(express.json(), express.urlencoded(), express.text(), express.raw());
    app.post("/echo", (request, response) => response.json(request.body));
    const http = app.listen(0, HOST);
    hubs.attach(http);
    return plain(hubs, http);
  },

  async Fastify(hubs) {
    const app = Fastify();
    app.post("/echo", async (request) => request.body);
    hubs.attach(app.server);
    app.addHook("preClose", () => hubs.close());
    await app.listen({ port: 0, host: HOST });
    return { http: app.server, stop: () => app.close() };
  },

  Hono(hubs) {
    const app = new Hono().use(async (context, next) => context.req.text().then(next));
    app.post("/echo", async (context) => context.json(await context.req.json()));
    // Hono would otherwise replace `Request` and `Response` for the clients in this process too.
    const http = serve({ fetch: app.fetch, port: 0, hostname: HOST, overrideGlobalObjects: false }) as Server;
    hubs.attach(http);
    return plain(hubs, http);
  },

  async NestJS(hubs) {
    class Echo {
      echo(body: unknown) {
        return body;
      }
    }
    class AppModule {
      beforeApplicationShutdown() {
        return hubs.close();
      }
    }
    Body()(Echo.prototype, "echo", 0);
    Post("echo")(Echo.prototype, "echo", Object.getOwnPropertyDescriptor(Echo.prototype, "echo")!);
    Controller()(Echo);
    Module({ controllers: [Echo] })(AppModule);

    const app = await NestFactory.create<NestExpressApplication>(AppModule, { logger: false, abortOnError: false });
    app.useBodyParser("text").useBodyParser("raw");
    hubs.attach(app.getHttpServer());
    await app.listen(0, HOST);
    return { http: app.getHttpServer(), stop: () => app.close() };
  },

  "Express, routing to the hubs itself after its body parsers"(hubs) {
    const app = express().use(express.json(), express.text(), express.raw());
    app.use((request, response, next) => hubs.handle(request, response) || next());
    app.post("/echo", (request, response) => response.json(request.body));
    const http = app.listen(0, HOST);
    http.on("upgrade", (request, socket, head) => hubs.upgrade(request, socket, head));
    return plain(hubs, http);
  },
};
