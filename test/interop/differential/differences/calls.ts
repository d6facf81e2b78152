import type { Differences } from "./difference.js";

export const calls: Differences = {
  "Optional arguments": {
    "calls: an optional argument left out": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"Failed to invoke 'Greet' due to an error on the server."}`,
      ],
      hubwire: ['text {"type":3,"invocationId":"1","result":"Hello, Ann"}'],
    },
  },
  "Null arguments": {
    "calls: null for a string": {
      aspNetCore: ['text {"type":3,"invocationId":"1","result":null}'],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"Failed to invoke 'Echo' due to an error on the server. InvalidDataException: Argument 'text' of 'Echo' is invalid: Invalid input: expected string, received null"}`,
      ],
    },
  },
  "Waiting calls": {
    "calls: a cancel behind a waiting call": {
      aspNetCore: ["only pings"],
      hubwire: ['text {"type":3,"invocationId":"1"}'],
    },
  },
  "Cancelled calls": {
    "calls: a cancel of a plain call": {
      aspNetCore: ["only pings"],
      hubwire: ['text {"type":3,"invocationId":"1","result":null}'],
    },
    "streams: a call with the id of an open stream": {
      aspNetCore: ['text {"type":3,"invocationId":"1","result":3}'],
      hubwire: [`text {"type":3,"invocationId":"1","error":"Invocation ID '1' is already in use."}`],
    },
  },
  "Client results": {
    "results: the question": {
      aspNetCore: ['text {"type":1,"invocationId":"s1","target":"Question","arguments":[]}'],
      hubwire: ['text {"type":1,"invocationId":"s<server><count>","target":"Question","arguments":[]}'],
    },
    "results: no answer": {
      aspNetCore: ["only pings"],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Ask' on the server."}`,
      ],
    },
  },
  "Another client's result": {
    "results: an answer from another connection": {
      aspNetCore: ['text {"type":7,"error":"Connection closed with an error.","allowReconnect":true}'],
      hubwire: ['text {"type":3,"invocationId":"2","result":3}'],
    },
  },
  "Unknown messages": {
    "framing: an unknown type": {
      aspNetCore: ['text {"type":7,"error":"Connection closed with an error.","allowReconnect":true}', "close 1000"],
      hubwire: ['text {"type":3,"invocationId":"last","result":"still open"}'],
    },
    "messagePack: an unknown type": {
      aspNetCore: ["binary %<93><07><d9> Connection closed with an error.<c3>"],
      hubwire: ["binary <07><95><03><80><a1>1<03><03>"],
    },
  },
  "Text after a message": {
    "faults: text after the object": {
      aspNetCore: [
        'text {"type":3,"invocationId":"1","result":3}',
        'text {"type":3,"invocationId":"last","result":"still open"}',
      ],
      hubwire: [
        'text {"type":7,"error":"Connection closed with an error. InvalidDataException: Error reading JSON.","allowReconnect":true}',
        "close 1000",
      ],
    },
  },
  "JSON escapes": {
    "calls: text that may be escaped": {
      aspNetCore: ['text {"type":3,"invocationId":"1","result":"\\u001E\\u2028\\uD83D\\uDE00"}'],
      hubwire: ['text {"type":3,"invocationId":"1","result":"\\u001e<e2><80><a8><f0><9f><98><80>"}'],
    },
  },
  "Dates in JSON": {
    "calls: a date of whole seconds": {
      aspNetCore: ['text {"type":3,"invocationId":"1","result":"2024-02-29T12:00:00Z"}'],
      hubwire: ['text {"type":3,"invocationId":"1","result":"2024-02-29T12:00:00.000Z"}'],
    },
  },
  Limits: {
    "streams: 257 at once": {
      aspNetCore: ['text {"type":2,"invocationId":"257","item":0}'],
      hubwire: [
        `text {"type":3,"invocationId":"257","error":"Failed to invoke 'Idle' due to an error on the server. HubException: A connection can have 256 streams open. End one, or raise maxStreams."}`,
      ],
    },
  },
};
