import { isPublic, toError } from "../contract/errors.js";

// These are ASP.NET Core's texts. Programs written for it match on them, above all on "HubException: ".

const DOTNET_NAMES: Readonly<Record<string, string>> = {
  INVALID_ARGUMENT: "InvalidDataException",
  MESSAGE_TOO_LARGE: "InvalidDataException",
  PROTOCOL_ERROR: "InvalidDataException",
};

/** Adds an error's own text to a generic one, if the client may see it. */
export function explain(generic: string, thrown: unknown, detailed: boolean): string {
  try {
    if (isPublic(thrown)) return `${generic} HubException: ${thrown.message}`;
    const error = toError(thrown);
    return detailed ? `${generic} ${error.name}: ${error.message}` : generic;
  } catch {
    return generic;
  }
}

/** As `explain`, for a fault in what the client sent. */
export function explainFault(generic: string, thrown: unknown, detailed: boolean): string {
  const name = isPublic(thrown) && DOTNET_NAMES[thrown.code];
  return name ? `${generic} ${name}: ${thrown.message}` : explain(generic, thrown, detailed);
}

export const CLOSED_WITH_ERROR = "Connection closed with an error.";
export const HANDSHAKE_FAILED = "An unexpected error occurred during connection handshake.";
export const HANDSHAKE_CANCELLED = "Handshake was canceled.";
export const STREAM_FAILED = "An error occurred on the server while streaming results.";

export const notBound = (name: string): string => `Failed to invoke '${name}' due to an error on the server.`;
export const callFailed = (name: string): string => `An unexpected error occurred invoking '${name}' on the server.`;
export const unauthorized = (name: string): string => `Failed to invoke '${name}' because user is unauthorized`;

export const notAStream = (name: string): string =>
  `The value returned by the streaming method '${name}' is not a ChannelReader<> or IAsyncEnumerable<>.`;

export function wrongMode(name: string, streams: boolean): string {
  const [method, invocation] = streams ? ["streaming", "non-streaming"] : ["non-streaming", "streaming"];
  return `The client attempted to invoke the ${method} '${name}' method with a ${invocation} invocation.`;
}
