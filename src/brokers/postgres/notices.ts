/*
 * A notice is bytes of any size, with a tag by which a server can pass over it unread. A NOTIFY carries under 8,000 bytes
 * of text, so a notice is cut into parts: "tag serial index count base64". Postgres delivers a transaction's
 * notifications together and in order, so parts never mix, and no table is needed.
 */

/** As base64 with its line breaks, this leaves some 300 bytes for the rest of the payload. */
const PART_BYTES = 5700;

/**
 * Defines the function that sends a notice. Postgres drops a payload that repeats another of the same transaction, so
 * its notices must differ in `tag` or `serial`.
 */
export const notifyFunction = (name: string): string => `
CREATE OR REPLACE FUNCTION ${name}(channel text, tag text, serial bigint, body bytea) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
  parts int := greatest(1, (length(body) + ${PART_BYTES - 1}) / ${PART_BYTES});
BEGIN
  FOR part IN 0 .. parts - 1 LOOP
    PERFORM pg_notify(channel, concat_ws(' ', tag, serial, part, parts,
      encode(substring(body FROM part * ${PART_BYTES} + 1 FOR ${PART_BYTES}), 'base64')));
  END LOOP;
END $$;`;

export interface NoticeReceiver {
  wants(tag: string): boolean;
  receive(tag: string, body: Buffer): void;
}

/** Gives the function that takes each payload of one connection. */
export function noticeReader(receiver: NoticeReceiver): (payload: string) => void {
  let parts: Buffer[] = [];
  return (payload) => {
    const [head = "", tag = "", index, count] = /^(\S+) \d+ (\d+) (\d+) /.exec(payload) ?? [];
    if (index === "0") parts = [];
    // A notice that was not wanted when it began is passed over whole.
    if (Number(index) !== parts.length || (parts.length === 0 && !receiver.wants(tag))) return;
    if (parts.push(Buffer.from(payload.slice(head.length), "base64")) < Number(count)) return;
    const body = parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
    parts = [];
    receiver.receive(tag, body);
  };
}
