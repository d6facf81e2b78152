import type { PresenceEvent } from "../hub/types.js";

type PublishedEvent =
  | [type: "online" | "offline", userId: string]
  | [type: "join" | "leave", userId: string | null, group: string, connectionId: string];

/** The events that one update of presence has published, as a JSON array. */
export function eventsOf(data: Buffer): PresenceEvent[] {
  return (JSON.parse(data.toString()) as PublishedEvent[]).map((event) => {
    if (event.length === 2) return { type: event[0], userId: event[1] };
    const [type, userId, group, connectionId] = event;
    return { type, group, connectionId, userId: userId ?? undefined };
  });
}
