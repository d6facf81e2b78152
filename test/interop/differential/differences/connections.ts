import type { Differences } from "./difference.js";

export const connections: Differences = {
  Tokens: {
    "negotiate: the lengths of id and token": {
      aspNetCore: ["token of 22"],
      hubwire: ["token of 30"],
    },
    "negotiate: a token at another path": {
      aspNetCore: ["101"],
      hubwire: ["404 | No Connection with that ID"],
    },
    "access: another user's POST": {
      aspNetCore: ["200 | content-type: text/plain"],
      hubwire: ["403 | content-type: text/plain | The connection belongs to another user."],
    },
    "access: another user's DELETE": {
      aspNetCore: ["202 | content-type: text/plain"],
      hubwire: ["403 | content-type: text/plain | The connection belongs to another user."],
    },
    "access: another user's poll": {
      aspNetCore: [
        '200 | content-type: application/octet-stream | cache-control: no-cache, no-store | pragma: no-cache | expires: Thu, 01 Jan 1970 00:00:00 GMT | {"type":3,"invocationId":"1","result":"ann"}<1e>',
      ],
      hubwire: [
        "403 | content-type: text/plain | cache-control: no-cache, no-store | pragma: no-cache | expires: Thu, 01 Jan 1970 00:00:00 GMT | The connection belongs to another user.",
      ],
    },
    "access: another user's WebSocket": {
      aspNetCore: ["101"],
      hubwire: ["403 | content-type: text/plain | The connection belongs to another user."],
    },
  },
  "Stateful reconnect": {
    "negotiate: stateful reconnect, by default": {
      aspNetCore: [
        '200 | content-type: application/json | {"negotiateVersion":1,"connectionId":"<id>","connectionToken":"<token>","availableTransports":[{"transport":"WebSockets","transferFormats":["Text","Binary"]}]}',
      ],
      hubwire: [
        '200 | content-type: application/json | {"useStatefulReconnect":true,"negotiateVersion":1,"connectionId":"<id>","connectionToken":"<token>","availableTransports":[{"transport":"WebSockets","transferFormats":["Text","Binary"]}]}',
      ],
    },
  },
  "Early resumes": {
    "stateful: a new socket, while the old one is live": {
      aspNetCore: ["404 | content-type: text/plain", "close 1000"],
      hubwire: [
        "101",
        'text {"type":9,"sequenceId":2}',
        'text {"type":3,"invocationId":"b","result":"b"}',
        "close 1006",
      ],
    },
  },
  Upgrades: {
    "statuses: a WebSocket that accepts an event stream": {
      aspNetCore: ["400 | content-type: text/plain | Connection ID required"],
      hubwire: ["101"],
    },
  },
  "Proxy buffering": {
    "httpTransports: events: the header for proxies": {
      aspNetCore: ["x-accel-buffering: undefined"],
      hubwire: ["x-accel-buffering: no"],
    },
  },
  Shutdown: {
    "shutdown: an idle WebSocket": {
      aspNetCore: ["close 1006"],
      hubwire: ['text {"type":7,"allowReconnect":true}', "close 1000"],
    },
    "shutdown: an open stream": {
      aspNetCore: ["close 1006"],
      hubwire: ['text {"type":7,"allowReconnect":true}', "close 1000"],
    },
    "shutdown: before the handshake": {
      aspNetCore: ["close 1006"],
      hubwire: ['text {"error":"Handshake was canceled."}', "close 1000"],
    },
    "shutdown: an event stream": {
      aspNetCore: ["end"],
      hubwire: ['data: {"type":7,"allowReconnect":true}<1e><0d><0a><0d><0a>'],
    },
  },
};
