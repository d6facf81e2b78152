import type { Differences } from "./difference.js";

export const errors: Differences = {
  "Named faults": {
    "handshake: no protocol": {
      aspNetCore: ['text {"error":"An unexpected error occurred during connection handshake."}'],
      hubwire: [
        'text {"error":"An unexpected error occurred during connection handshake. InvalidDataException: Missing required property \'protocol\'. Message content: {\\"version\\":1}"}',
      ],
    },
    "handshake: no version": {
      aspNetCore: ['text {"error":"An unexpected error occurred during connection handshake."}'],
      hubwire: [
        'text {"error":"An unexpected error occurred during connection handshake. InvalidDataException: Missing required property \'version\'. Message content: {\\"protocol\\":\\"json\\"}"}',
      ],
    },
    "handshake: a message in its place": {
      aspNetCore: ['text {"error":"An unexpected error occurred during connection handshake."}'],
      hubwire: [
        'text {"error":"An unexpected error occurred during connection handshake. InvalidDataException: Missing required property \'protocol\'. Message content: {\\"type\\":6}"}',
      ],
    },
    "handshake: a protocol that is a number": {
      aspNetCore: ['text {"error":"An unexpected error occurred during connection handshake."}'],
      hubwire: [
        `text {"error":"An unexpected error occurred during connection handshake. InvalidDataException: Expected 'protocol' to be of type String."}`,
      ],
    },
    "handshake: a version that is a string": {
      aspNetCore: ['text {"error":"An unexpected error occurred during connection handshake."}'],
      hubwire: [
        `text {"error":"An unexpected error occurred during connection handshake. InvalidDataException: Expected 'version' to be of type Number."}`,
      ],
    },
    "handshake: an array": {
      aspNetCore: ['text {"error":"An unexpected error occurred during connection handshake."}'],
      hubwire: [
        `text {"error":"An unexpected error occurred during connection handshake. InvalidDataException: Unexpected JSON Token Type 'Array'. Expected a JSON Object."}`,
      ],
    },
    "handshake: not JSON": {
      aspNetCore: ['text {"error":"An unexpected error occurred during connection handshake."}'],
      hubwire: [
        'text {"error":"An unexpected error occurred during connection handshake. InvalidDataException: Error reading JSON."}',
      ],
    },
    "calls: too few arguments": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"Failed to invoke 'Add' due to an error on the server."}`,
      ],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"Failed to invoke 'Add' due to an error on the server. InvalidDataException: Invocation provides 1 argument(s) but target expects 2."}`,
      ],
    },
    "calls: too many arguments": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"Failed to invoke 'Add' due to an error on the server."}`,
      ],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"Failed to invoke 'Add' due to an error on the server. InvalidDataException: Invocation provides 3 argument(s) but target expects 2."}`,
      ],
    },
    "calls: an argument of the wrong type": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"Failed to invoke 'Add' due to an error on the server."}`,
      ],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"Failed to invoke 'Add' due to an error on the server. InvalidDataException: Argument 'b' of 'Add' is invalid: Invalid input: expected number, received string"}`,
      ],
    },
    "calls: an argument of the wrong type, with detailed errors": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"Failed to invoke 'Add' due to an error on the server. InvalidDataException: Error binding arguments. Make sure that the types of the provided values match the types of the hub method being invoked."}`,
      ],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"Failed to invoke 'Add' due to an error on the server. InvalidDataException: Argument 'b' of 'Add' is invalid: Invalid input: expected number, received string"}`,
      ],
    },
    "streams: an uploaded item of the wrong type": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Sum' on the server. HubException: Failed to bind Stream message."}`,
      ],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Sum' on the server. HubException: Argument 1 of 'Sum' is invalid: Invalid input: expected number, received string"}`,
      ],
    },
    "streams: an uploaded item of the wrong type, with detailed errors": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Sum' on the server. HubException: Failed to bind Stream message. JsonException: The JSON value could not be converted to System.Int32. Path: $ | LineNumber: 0 | BytePositionInLine: 5."}`,
      ],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Sum' on the server. HubException: Argument 1 of 'Sum' is invalid: Invalid input: expected number, received string"}`,
      ],
    },
    "faults: a message one byte over the limit": {
      aspNetCore: ['text {"type":7,"error":"Connection closed with an error.","allowReconnect":true}'],
      hubwire: [
        'text {"type":7,"error":"Connection closed with an error. InvalidDataException: The maximum message size of 32768B was exceeded. Send it as a stream, or raise maxMessageBytes.","allowReconnect":true}',
      ],
    },
    "faults: a message one byte over the limit, with detailed errors": {
      aspNetCore: [
        'text {"type":7,"error":"Connection closed with an error. InvalidDataException: The maximum message size of 32768B was exceeded. The message size can be configured in AddHubOptions.","allowReconnect":true}',
      ],
      hubwire: [
        'text {"type":7,"error":"Connection closed with an error. InvalidDataException: The maximum message size of 32768B was exceeded. Send it as a stream, or raise maxMessageBytes.","allowReconnect":true}',
      ],
    },
    "faults: not JSON": {
      aspNetCore: ['text {"type":7,"error":"Connection closed with an error.","allowReconnect":true}'],
      hubwire: [
        'text {"type":7,"error":"Connection closed with an error. InvalidDataException: Error reading JSON.","allowReconnect":true}',
      ],
    },
    "faults: no type": {
      aspNetCore: ['text {"type":7,"error":"Connection closed with an error.","allowReconnect":true}'],
      hubwire: [
        `text {"type":7,"error":"Connection closed with an error. InvalidDataException: Missing required property 'type'.","allowReconnect":true}`,
      ],
    },
    "faults: a message that never ends": {
      aspNetCore: [
        'text {"type":7,"error":"Connection closed with an error. InvalidDataException: The maximum message size of 32768B was exceeded. The message size can be configured in AddHubOptions.","allowReconnect":true}',
      ],
      hubwire: [
        'text {"type":7,"error":"Connection closed with an error. InvalidDataException: The maximum message size of 32768B was exceeded. Send it as a stream, or raise maxMessageBytes.","allowReconnect":true}',
      ],
    },
    "faults: a message over the depth limit": {
      aspNetCore: [
        'text {"type":7,"error":"Connection closed with an error. InvalidDataException: Error reading JSON.","allowReconnect":true}',
      ],
      hubwire: [
        'text {"type":7,"error":"Connection closed with an error. InvalidDataException: A message is nested deeper than 64 levels. Flatten it, or raise maxDepth.","allowReconnect":true}',
      ],
    },
    "messagePack: an unknown kind of completion": {
      aspNetCore: ["binary %<93><07><d9> Connection closed with an error.<c3>"],
      hubwire: [
        "binary [<93><07><d9>VConnection closed with an error. InvalidDataException: Invalid invocation result kind.<c3>",
      ],
    },
    "messagePack: too large": {
      aspNetCore: [
        "binary <a1><01><93><07><d9><9c>Connection closed with an error. InvalidDataException: The maximum message size of 32768B was exceeded. The message size can be configured in AddHubOptions.<c3>",
      ],
      hubwire: [
        "binary <9b><01><93><07><d9><96>Connection closed with an error. InvalidDataException: The maximum message size of 32768B was exceeded. Send it as a stream, or raise maxMessageBytes.<c3>",
      ],
    },
    "stateful: a Sequence from the future": {
      aspNetCore: ['text {"type":7,"error":"Connection closed with an error.","allowReconnect":true}'],
      hubwire: [
        `text {"type":7,"error":"Connection closed with an error. InvalidDataException: Sequence ID greater than amount of messages we've received.","allowReconnect":true}`,
      ],
    },
    "timeouts: a client that pings and falls silent": {
      aspNetCore: ['text {"type":7,"error":"Connection closed with an error.","allowReconnect":true}'],
      hubwire: [
        `text {"type":7,"error":"Connection closed with an error. OperationCanceledException: Client hasn't sent a message/ping within the configured ClientTimeoutInterval.","allowReconnect":true}`,
      ],
    },
  },
  "Exception details": {
    "handshake: not JSON, with detailed errors": {
      aspNetCore: [
        `text {"error":"An unexpected error occurred during connection handshake. JsonReaderException: 'h' is an invalid start of a value. LineNumber: 0 | BytePositionInLine: 0."}`,
      ],
      hubwire: [
        'text {"error":"An unexpected error occurred during connection handshake. InvalidDataException: Error reading JSON."}',
      ],
    },
    "calls: any other exception, with detailed errors": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Fail' on the server. Exception: A secret."}`,
      ],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Fail' on the server. Error: A secret."}`,
      ],
    },
    "streams: any other exception after an item, with detailed errors": {
      aspNetCore: [
        'text {"type":3,"invocationId":"1","error":"An error occurred on the server while streaming results. Exception: A secret."}',
      ],
      hubwire: [
        'text {"type":3,"invocationId":"1","error":"An error occurred on the server while streaming results. Error: A secret."}',
      ],
    },
    "faults: a type that is a fraction": {
      aspNetCore: [
        'text {"type":7,"error":"Connection closed with an error. FormatException: Either the JSON value is not in a supported format, or is out of bounds for an Int32.","allowReconnect":true}',
      ],
      hubwire: [
        `text {"type":7,"error":"Connection closed with an error. InvalidDataException: Expected 'type' to be of type Number.","allowReconnect":true}`,
      ],
    },
    "messagePack: a length prefix of six bytes": {
      aspNetCore: [
        "binary c<93><07><d9>^Connection closed with an error. FormatException: Messages over 2GB in size are not supported.<c3>",
      ],
      hubwire: [
        "binary p<93><07><d9>kConnection closed with an error. InvalidDataException: A message's length prefix is longer than five bytes.<c3>",
      ],
    },
    "messagePack: a length of zero": {
      aspNetCore: [
        "binary i<93><07><d9>dConnection closed with an error. EndOfStreamException: Attempted to read past the end of the stream.<c3>",
      ],
      hubwire: [
        "binary V<93><07><d9>QConnection closed with an error. InvalidDataException: Error reading MessagePack.<c3>",
      ],
    },
    "messagePack: a map for a message": {
      aspNetCore: [
        "binary z<93><07><d9>uConnection closed with an error. MessagePackSerializationException: Unexpected msgpack code 129 (fixmap) encountered.<c3>",
      ],
      hubwire: [
        "binary W<93><07><d9>RConnection closed with an error. InvalidDataException: A message must be an array.<c3>",
      ],
    },
    "closes: by any other exception in the connected hook, with detailed errors": {
      aspNetCore: ['text {"type":7,"error":"Connection closed with an error. Exception: A secret."}'],
      hubwire: ['text {"type":7,"error":"Connection closed with an error. Error: A secret."}'],
    },
    "stateful: a Sequence from the future, with detailed errors": {
      aspNetCore: [
        `text {"type":7,"error":"Connection closed with an error. InvalidOperationException: Sequence ID greater than amount of messages we've received.","allowReconnect":true}`,
      ],
      hubwire: [
        `text {"type":7,"error":"Connection closed with an error. InvalidDataException: Sequence ID greater than amount of messages we've received.","allowReconnect":true}`,
      ],
    },
  },
  "Errors from clients": {
    "streams: an upload that ends with an error": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Sum' on the server. HubException: Gave up."}`,
      ],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Sum' on the server."}`,
      ],
    },
    "streams: an upload that ends with an error, with detailed errors": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Sum' on the server. HubException: Gave up."}`,
      ],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Sum' on the server. RemoteError: Gave up."}`,
      ],
    },
    "results: an error": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Ask' on the server. HubException: No idea."}`,
      ],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Ask' on the server."}`,
      ],
    },
    "results: an error, with detailed errors": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Ask' on the server. HubException: No idea."}`,
      ],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Ask' on the server. RemoteError: No idea."}`,
      ],
    },
    "results: no result": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Ask' on the server. HubException: Exception of type 'Microsoft.AspNetCore.SignalR.HubException' was thrown."}`,
      ],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Ask' on the server."}`,
      ],
    },
    "results: a result of the wrong type": {
      aspNetCore: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Ask' on the server. HubException: Error trying to deserialize result to String. The JSON value could not be converted to System.String. Path: $ | LineNumber: 0 | BytePositionInLine: 1."}`,
      ],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Ask' on the server."}`,
      ],
    },
  },
  "Unencodable results": {
    "calls: a result that cannot be encoded": {
      aspNetCore: ['text {"type":7,"error":"Connection closed with an error.","allowReconnect":true}'],
      hubwire: [
        `text {"type":3,"invocationId":"1","error":"An unexpected error occurred invoking 'Cycle' on the server."}`,
      ],
    },
  },
};
