import type { State } from "../../client/index.js";
import type { HubError } from "../../index.js";
import type { Typed } from "./advice.js";
import { EXIT } from "./exit.js";
import type { HubFlags, ListenFlags, StreamFlags } from "./flags.js";
import { stamped } from "./line-writer.js";
import { Conversation } from "./session.js";
import { parseArgument } from "./values.js";

export async function call(url: string, method: string, words: string[], flags: HubFlags): Promise<void> {
  const args = words.map(parseArgument);
  const talk = new Conversation(url, flags);
  await once(talk, { method, words }, async () => talk.print(await talk.hub.invoke(method, ...args)));
}

export async function stream(url: string, method: string, words: string[], flags: StreamFlags): Promise<void> {
  const args = words.map(parseArgument);
  const talk = new Conversation(url, flags);
  await once(talk, { method, words }, async () => {
    for await (const item of talk.hub.stream(method, ...args)) talk.print(flags.named ? stamped(method, item) : item);
  });
}

async function once(talk: Conversation, typed: Typed, work: () => Promise<void>): Promise<void> {
  try {
    await talk.hub.start();
    await work();
    talk.end(EXIT.ok);
  } catch (error) {
    talk.fail(error, typed);
  }
}

export function listen(url: string, method: string | undefined, words: string[], flags: ListenFlags): void {
  const args = words.map(parseArgument);
  const wanted = flags.event?.map((name) => name.toLowerCase());
  const talk: Conversation = new Conversation(url, flags, async (hub) => {
    if (method === undefined) return;
    try {
      await hub.invoke(method, ...args);
    } catch (error) {
      // The next connection makes the call again.
      if ((error as HubError).code !== "CONNECTION_LOST") talk.fail(error, { method, words, listening: true });
      throw error;
    }
  });
  talk.hub.onAny((name, ...values) => {
    if (!wanted || wanted.includes(name.toLowerCase())) talk.print(stamped(name, payload(values, flags.names)));
  });
  let before = talk.hub.state;
  talk.hub.watch((state) => {
    const news = newsOf(before, state);
    before = state;
    if (news) talk.note(news);
    if (state.status === "closed" && state.error) talk.fail(state.error);
  });
  // A failure shows in the state.
  talk.hub.start().catch(() => {});
}

/** Several arguments make an object, since the dashboard would read an array as values of one series. */
function payload(values: unknown[], names: readonly string[] = []): unknown {
  if (values.length <= 1) return values[0];
  return Object.fromEntries(values.map((value, index) => [names[index] || `arg${index + 1}`, value]));
}

function newsOf(before: State, state: State): string | undefined {
  if (state.status === "connected") {
    if (before.status !== "reconnecting") return `Listening over ${state.transport}.`;
    return before.resuming
      ? "Reconnected, and no event was missed."
      : "Reconnected. Events sent meanwhile were missed.";
  }
  const isLost = (state.status === "reconnecting" || state.status === "connecting") && state.error;
  return isLost && before.status !== "reconnecting" ? `Reconnecting: ${isLost.message}` : undefined;
}
