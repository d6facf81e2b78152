import type { Negotiate, Transport, TransportEvents } from "../../client/transports/transport.js";
import { localError } from "../../contract/errors.js";
import type { HubPath } from "../../hub/hub-path.js";
import type { User } from "../../hub/types.js";
import type { Link, LinkEnd } from "../../transport/links/link.js";
import type { SharedFrame } from "../../transport/links/shared-frame.js";
import { Refusal } from "../../transport/reply.js";
import type { Session } from "../../transport/session.js";
import { encodeUtf8 } from "../../util/bytes.js";
import { deferred } from "../../util/deferred.js";

/** Who a test client is, in place of what `authenticate` would find. */
interface TestCaller {
  readonly user?: User;
  readonly headers?: Readonly<Record<string, string>>;
  readonly query?: Readonly<Record<string, string>>;
}

/** Both ends of a socket. It uses no timer, so it works while a test has stopped the clock. */
class MemoryLink implements Link {
  readonly transport = "WebSockets";
  // Pings are not needed, since a test may move the clock on by an hour without giving one a turn to travel.
  readonly keepsAlive = true;
  readonly writable = true;
  readonly #session: Session;
  readonly #client: TransportEvents;
  #open = true;
  #clientIsClosing = false;
  #paused: ReturnType<typeof deferred> | undefined;

  constructor(session: Session, client: TransportEvents) {
    this.#session = session;
    this.#client = client;
  }

  readonly clientEnd: Transport = {
    send: async (data) => {
      await this.#paused?.promise;
      if (this.#open) this.#session.received(this, typeof data === "string" ? encodeUtf8(data) : data);
    },
    close: async () => this.end(),
  };

  send({ bytes }: SharedFrame): void {
    void Promise.resolve().then(() => this.#open && this.#client.data(bytes));
  }

  pause(): void {
    if (!this.#clientIsClosing) this.#paused ??= deferred();
  }

  resume(): void {
    this.#paused?.resolve();
    this.#paused = undefined;
  }

  /** Lets the client's last messages through. Its `close` would otherwise wait for a timer that the test may have faked. */
  clientClosing(): void {
    this.#clientIsClosing = true;
    this.resume();
  }

  end(): void {
    void Promise.resolve().then(() => this.#close("closed"));
  }

  destroy(): void {
    this.#close("lost");
  }

  #close(end: LinkEnd): void {
    if (!this.#open) return;
    this.#open = false;
    this.resume();
    this.#session.closed(this, end);
    this.#client.closed();
  }
}

/** The network between one client and a server in the same process. */
export class MemoryNetwork {
  readonly #path: HubPath;
  readonly #caller: TestCaller;
  #session: Session | undefined;
  #down: ReturnType<typeof deferred> | undefined;

  constructor(path: HubPath, caller: TestCaller) {
    this.#path = path;
    this.#caller = caller;
  }

  readonly negotiate: Negotiate = async (failed, signal) => {
    if (failed.length > 0) return undefined;
    await this.#down?.promise;
    signal.throwIfAborted();
    const path = this.#path;
    const { endpoint } = path;
    const headers = Object.fromEntries(new Headers(this.#caller.headers));
    const query = new URLSearchParams(this.#caller.query);
    const stateful = endpoint.sessions.settings.statefulReconnect;
    try {
      const auth = await path.authorizer.authorizeUser(this.#caller.user, { headers, query });
      const session = endpoint.sessions.create(auth.userId, { stateful });
      this.#session = session;
      const open = async (events: TransportEvents, until: AbortSignal): Promise<Transport> => {
        await this.#down?.promise;
        until.throwIfAborted();
        const link = new MemoryLink(session, events);
        if (session.state === "negotiated") {
          session.open(link);
          session.handler = path.opened(session, auth, { headers, search: `${query}`, remoteAddress: undefined });
        } else if (session.handler) session.resume(link);
        else throw localError("NO_SUCH_CONNECTION", "The server no longer has the connection.");
        until.addEventListener("abort", () => link.destroy());
        return link.clientEnd;
      };
      return { id: session.id, transport: "WebSockets", stateful, open };
    } catch (error) {
      if (!(error instanceof Refusal)) throw localError("REFUSED", "A hub's authorize rule threw.", error);
      const code = error.status === 401 ? "UNAUTHORIZED" : error.status === 403 ? "FORBIDDEN" : "REFUSED";
      throw localError(code, `The server answered ${error.status}. ${error.body}`.trim());
    }
  };

  /** Cuts the link, and lets no new one through. With `forget`, the server also ends the connection. */
  drop(forget: boolean): void {
    this.#down ??= deferred();
    if (forget) this.#session?.destroy("lost");
    else this.#session?.link?.destroy();
  }

  clientClosing(): void {
    const link = this.#session?.link;
    if (link instanceof MemoryLink) link.clientClosing();
  }

  restore(): void {
    this.#down?.resolve();
    this.#down = undefined;
  }
}
