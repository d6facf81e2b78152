// A server's messages on all channels travel together as one notice: each is its channel and its bytes, after their lengths.

export type ChannelMessage = readonly [channel: string, data: Uint8Array];

export function encodeMessages(messages: readonly ChannelMessage[]): Buffer {
  let size = 0;
  for (const [channel, data] of messages) size += 8 + Buffer.byteLength(channel) + data.length;
  const body = Buffer.allocUnsafe(size);
  let at = 0;
  for (const [channel, data] of messages) {
    const length = body.write(channel, at + 8);
    body.writeUInt32BE(length, at);
    body.writeUInt32BE(data.length, at + 4);
    body.set(data, at + 8 + length);
    at += 8 + length + data.length;
  }
  return body;
}

export function forEachMessage(body: Buffer, take: (channel: string, data: Uint8Array) => void): void {
  for (let at = 0; at < body.length; ) {
    const start = at + 8 + body.readUInt32BE(at);
    const end = start + body.readUInt32BE(at + 4);
    take(body.toString("utf8", at + 8, start), body.subarray(start, end));
    at = end;
  }
}
