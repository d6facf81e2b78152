import type { State } from "../../client/index.js";
import type { HubError } from "../../index.js";
import type { CommandInput } from "./advice.js";
import { EXIT } from "./exit.js";
import type { HubFlags, ListenFlags, StreamFlags } from "./flags.js";
import { withTime } from "./line-writer.js";
import { HubSession } from "./session.js";
import { parseArgument } from "./values.js";

export async function call(url: string, method: string, words: string[], flags: HubFlags): Promise<void> {
  const args = words.map(parseArgument);
  const session = new HubSession(url, flags);
  await runOnce(session, { method, words }, async () => session.print(await session.hub.invoke(method, ...args)));
}

export async function stream(url: string, method: string, words: string[], flags: StreamFlags): Promise<void> {
  const args = words.map(parseArgument);
  const session = new HubSession(url, flags);
  await runOnce(session, { method, words }, async () => {
    for await (const item of session.hub.stream(method, ...args))
      session.print(flags.named ? withTime(method, item) : item);
  });
}

async function runOnce(session: HubSession, input: CommandInput, work: () => Promise<void>): Promise<void> {
  try {
    await session.hub.start();
    await work();
    session.end(EXIT.ok);
  } catch (error) {
    session.fail(error, input);
  }
}

export function listen(url: string, method: string | undefined, words: string[], flags: ListenFlags): void {
  const args = words.map(parseArgument);
  const wanted = flags.event?.map((name) => name.toLowerCase());
  const session: HubSession = new HubSession(url, flags, async (hub) => {
    if (method === undefined) return;
    try {
      await hub.invoke(method, ...args);
    } catch (error) {
      // A lost connection is not a failure: the call is made again after the reconnect.
      if ((error as HubError).code !== "CONNECTION_LOST") session.fail(error, { method, words, listening: true });
      throw error;
    }
  });
  session.hub.onAny((name, ...values) => {
    if (!wanted || wanted.includes(name.toLowerCase())) session.print(withTime(name, payload(values, flags.names)));
  });
  let before = session.hub.state;
  session.hub.watch((state) => {
    const note = connectionNote(before, state);
    before = state;
    if (note) session.note(note);
    if (state.status === "closed" && state.error) session.fail(state.error);
  });
  // A failure to start is reported through the connection's state.
  session.hub.start().catch(() => {});
}

/** Several arguments make an object, since the dashboard would read an array as values of one series. */
function payload(values: unknown[], names: readonly string[] = []): unknown {
  if (values.length <= 1) return values[0];
  return Object.fromEntries(values.map((value, index) => [names[index] || `arg${index + 1}`, value]));
}

function connectionNote(before: State, state: State): string | undefined {
  if (state.status === "connected") {
    if (before.status !== "reconnecting") return `Listening over ${state.transport}.`;
    return before.resuming
      ? "Reconnected, and no event was missed."
      : "Reconnected. Events sent meanwhile were missed.";
  }
  const isLost = (state.status === "reconnecting" || state.status === "connecting") && state.error;
  return isLost && before.status !== "reconnecting" ? `Reconnecting: ${isLost.message}` : undefined;
}
