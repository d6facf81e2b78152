import type { Negotiation } from "../protocol/negotiation.js";
import { carriesBinary } from "./links/link.js";
import type { ParsedRequest } from "./request.js";
import type { Principal, Session, Token } from "./session.js";
import type { Sessions } from "./sessions.js";

/** Opens a session, and tells the client how to reach it. Clients expect a refused version as an answer with `error`. */
export function negotiate(
  request: ParsedRequest,
  principal: Principal,
  sessions: Sessions,
  token: Token,
  created: (session: Session) => void,
): Negotiation {
  const asked = request.parameter("negotiateversion") ?? "0";
  const isInt32 = /^\s*[+-]?\d+\s*$/.test(asked) && Number(asked) === (Number(asked) | 0);
  if (!isInt32) return { error: "The client requested a non-integer protocol version." };
  if (Number(asked) < 0) {
    return { error: `The client requested version '${Number(asked)}', but the server does not support this version.` };
  }
  const { statefulReconnect, transports } = sessions.settings;
  const secret = Number(asked) > 0;
  const stateful = statefulReconnect && request.parameter("usestatefulreconnect")?.toLowerCase() === "true";
  const session = sessions.create(principal.userId, { stateful, secret, token });
  created(session);
  return {
    useStatefulReconnect: stateful || undefined,
    negotiateVersion: secret ? 1 : 0,
    connectionId: session.id,
    connectionToken: secret ? session.token : undefined,
    availableTransports: transports.map((transport) => ({
      transport,
      transferFormats: carriesBinary(transport) ? ["Text", "Binary"] : ["Text"],
    })),
    tokenLifetimeSeconds: secret ? lifetimeOf(principal) : undefined,
  };
}

/** Tells a client when to renew its identity. */
export function lifetimeOf({ expiresAt }: Principal): number | undefined {
  return expiresAt === undefined ? undefined : Math.max(1, Math.floor((expiresAt - Date.now()) / 1000));
}
