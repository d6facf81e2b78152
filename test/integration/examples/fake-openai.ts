import { once } from "node:events";
import { createServer, type IncomingHttpHeaders } from "node:http";
import { json } from "node:stream/consumers";
import { AsyncQueue } from "../../support/async.js";
import { listenForTest } from "../../support/ports.js";

/** One request for a chat completion. It is answered only as far as the test says. */
export interface Completion {
  path: string | undefined;
  headers: IncomingHttpHeaders;
  body: { model: string; stream: boolean; messages: { role: string; content: string }[] };
  /** Once the response has closed, whether the caller hung up before its end. */
  aborted: Promise<boolean>;
  chunk(choices: object[]): void;
  say(...tokens: string[]): void;
  /** With `null`, the stream ends without saying why. */
  finish(reason?: string | null): void;
  refuse(status: number, message: string): void;
}

/** An OpenAI-compatible endpoint on loopback, until the test ends. */
export async function startFakeOpenAi() {
  const completions = new AsyncQueue<Completion>();
  let count = 0;
  const http = createServer(async (request, response) => {
    count++;
    const aborted = once(response, "close").then(() => !response.writableEnded);
    const body = (await json(request)) as Completion["body"];
    response.setHeader("content-type", "text/event-stream");
    const chunk = (choices: object[]) => {
      const data = { id: "chatcmpl-1", object: "chat.completion.chunk", created: 0, model: body.model, choices };
      response.write(`data: ${JSON.stringify(data)}\n\n`);
    };
    completions.put({
      path: request.url,
      headers: request.headers,
      body,
      aborted,
      chunk,
      say(...tokens) {
        for (const content of tokens) chunk([{ index: 0, delta: { content }, finish_reason: null }]);
      },
      finish(reason = "stop") {
        if (reason) chunk([{ index: 0, delta: {}, finish_reason: reason }]);
        response.end(reason ? "data: [DONE]\n\n" : "");
      },
      refuse(status, message) {
        response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify({ error: { message } }));
      },
    });
  });
  return {
    url: await listenForTest(http),
    next: () => completions.take(),
    count: () => count,
  };
}
