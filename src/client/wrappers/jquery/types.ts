/** The part of a jQuery promise that is used. Unlike `then`, these call back in the same turn in every version. */
interface Pending {
  done(callback: (value: unknown) => void): unknown;
  fail(callback: (error: JQueryError) => void): unknown;
  progress(callback: (value: unknown) => void): unknown;
}

export interface JQueryError extends Error {
  /** A word for the kind of failure, or what caused it. */
  readonly source?: unknown;
  /** The request that failed. */
  readonly context?: { readonly status?: number; readonly responseText?: string } | undefined;
  readonly data?: unknown;
}

export interface JQueryProxy {
  on(name: string, handler: (...args: unknown[]) => void): unknown;
  off(name: string, handler: (...args: unknown[]) => void): unknown;
  invoke(name: string, ...args: unknown[]): Pending;
}

/** What the jQuery client's `start` takes. */
export interface JQueryStartOptions {
  /** `webSockets`, `serverSentEvents` or `longPolling`, or a list to try in order. Default: `"auto"`. */
  readonly transport?: string | string[] | undefined;
  /** Whether cookies go to another origin. Default: they do. */
  readonly withCredentials?: boolean | undefined;
  /** Whether to start only once the page has loaded. Default: `true`. */
  readonly waitForPageLoad?: boolean | undefined;
  /** The milliseconds between the requests that keep an ASP.NET session alive. Default: 5 minutes. */
  readonly pingInterval?: number | undefined;
  readonly jsonp?: boolean | undefined;
}

/** What `wrap` needs of `$.connection.hub`, or of what `$.hubConnection()` returns. */
export interface JQueryConnection {
  readonly state: number;
  readonly id?: string | undefined;
  /** The hubs that it was started with, as JSON. */
  readonly data?: string | undefined;
  readonly transport?: { readonly name: string } | null;
  readonly lastError?: Error | null;
  createHubProxy(name: string): JQueryProxy;
  start(options: JQueryStartOptions): Pending;
  stop(): unknown;
  stateChanged(callback: () => void): unknown;
  error(callback: (error: JQueryError) => void): unknown;
}

/** The values of `$.signalR.connectionState`. */
export const CONNECTING = 0;
export const CONNECTED = 1;
export const RECONNECTING = 2;
export const DISCONNECTED = 4;
