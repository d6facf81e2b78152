import type { Differences } from "./difference.js";

export const access: Differences = {
  Origins: {
    "access: a WebSocket from another origin": {
      aspNetCore: ["101"],
      hubwire: [
        "403 | content-type: text/plain | A WebSocket from another origin was refused. To allow it, add the origin to the origins option.",
      ],
    },
  },
  "Invalid tokens": {
    "access: an invalid token": {
      aspNetCore: ["401 | www-authenticate: Bearer"],
      hubwire: ["401 | content-type: text/plain | www-authenticate: Bearer | The token is invalid."],
    },
    "access: an invalid token on an open hub": {
      aspNetCore: ["101"],
      hubwire: ["401 | content-type: text/plain | www-authenticate: Bearer | The token is invalid."],
    },
  },
  "Authorization first": {
    "access: a guarded method, with too few arguments": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"Failed to invoke 'Admin' due to an error on the server. InvalidDataException: Invocation provides 0 argument(s) but target expects 1."}`,
      ],
      hubwire: [`text {"type":3,"invocationId":"1","error":"Failed to invoke 'Admin' because user is unauthorized"}`],
    },
  },
  Expiry: {
    "access: credentials that expire": {
      aspNetCore: ["only pings"],
      hubwire: ['text {"type":7,"allowReconnect":true}'],
    },
  },
  Refresh: {
    "access: negotiating with credentials that expire": {
      aspNetCore: [],
      hubwire: ["tokenLifetimeSeconds"],
    },
    "access: a refresh": {
      aspNetCore: ["404"],
      hubwire: ["200 | content-type: application/json | {}"],
    },
  },
};
