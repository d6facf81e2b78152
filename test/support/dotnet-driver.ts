import { AsyncQueue, deferred } from "./async.js";
import { runDotnet } from "./dotnet.js";
import type { Driver } from "./drivers.js";

/** A line from `test/fixtures/dotnet/client`. Its `id` is that of a command, or of a connection for `call` and `closed`. */
type Notice =
  | { kind: "done" | "item"; id: number; value: unknown }
  | { kind: "failed"; id: number; error: string }
  | { kind: "call"; id: number; name: string; value: string; question?: number }
  | { kind: "closed"; id: number; error: string | null };

/** An argument that .NET builds as a class of `test/fixtures/dotnet/Models.cs`. Integers may be digits, and bytes are base64. */
export const model = (name: "Sample" | "Booking", fields: object) => ({ model: name, fields });

/** The stock .NET client. One process holds all its connections: `start` it before the tests, and `stop` it after. */
export function dotnetDriver(): Driver & {
  start(): Promise<void>;
  stop(): Promise<void>;
  /** Runs a method of `Scenarios.cs` on a connection of its own, and gives the lines that it notes. */
  scenario(name: string, url: string, protocol: string): Promise<string[]>;
} {
  let program: Awaited<ReturnType<typeof runDotnet>> | undefined;
  let lastId = 0;
  const listeners = new Map<number, (notice: Notice) => void>();

  function run(op: string, fields: object, onItem?: (item: unknown) => void) {
    const id = ++lastId;
    const done = new Promise<any>((resolve, reject) => {
      listeners.set(id, (notice) => {
        if (notice.kind === "item") return onItem?.(notice.value);
        listeners.delete(id);
        if (notice.kind === "done") resolve(notice.value);
        if (notice.kind === "failed") reject(new Error(notice.error));
      });
    });
    if (program?.input.writable) program.input.write(`${JSON.stringify({ id, op, ...fields })}\n`);
    return { id, done };
  }

  /** .NET queues an upload's items, so they may get there before the call that reads them. */
  function withUpload(arg: any) {
    if (!arg?.[Symbol.asyncIterator]) return arg;
    const subject = ++lastId;
    (async () => {
      for await (const value of arg) run("upload", { subject, value });
    })().then(
      () => run("endUpload", { subject }),
      (error) => run("endUpload", { subject, error: error.message }),
    );
    return { upload: subject };
  }

  return {
    name: ".NET 10",
    // A call's uploads share one CancellationTokenSource, which the first to end disposes of.
    uploadsEndTogether: true,
    async start() {
      program = await runDotnet("client");
      program.lines.on("line", (line) => {
        const notice: Notice = JSON.parse(line);
        listeners.get(notice.id)?.(notice);
      });
    },
    stop: async () => program?.stop(),

    async scenario(name, url, protocol) {
      const subject = ++lastId;
      await run("open", { subject, options: { url, protocol, transport: "WebSockets", handlers: {} } }).done;
      return run("scenario", { subject, name }).done.finally(() => run("close", { subject }).done);
    },

    async open(url, { contract, handlers, ...options }) {
      const subject = ++lastId;
      const closed = deferred<Error | undefined>();
      listeners.set(subject, async (notice) => {
        if (notice.kind === "closed") closed.resolve(notice.error ? new Error(notice.error) : undefined);
        if (notice.kind !== "call") return;
        if (!notice.question) return handlers[notice.name](notice.value);
        try {
          run("answer", { subject: notice.question, value: await handlers[notice.name](notice.value) });
        } catch (error) {
          run("answer", { subject: notice.question, error: String(error) });
        }
      });
      const returns = Object.keys(handlers).map((name) => [name, contract.client[name].kind === "method"]);
      await run("open", { subject, options: { ...options, url, handlers: Object.fromEntries(returns) } }).done;

      const call = (name: string, args: unknown[]) => ({ subject, name, args: args.map(withUpload) });
      return {
        invoke: (name, ...args) => run("invoke", call(name, args)).done,
        send: (name, ...args) => run("send", call(name, args)).done,
        stream(name, ...args) {
          const items = new AsyncQueue();
          const { id, done } = run("stream", call(name, args), (item) => items.put(item));
          done.then(
            () => items.end(),
            (error) => items.end(error),
          );
          items.onReturn = () => run("cancel", { subject: id });
          return items;
        },
        closed: closed.promise,
        close: () => run("close", { subject }).done,
      };
    },
  };
}
