// Turns a server's error into advice on what to type on the command line.

/** What was typed after the URL. */
export interface CommandInput {
  method: string;
  words: readonly string[];
  listening?: boolean;
}

/** What to add to a server's refusal of `method`, if the cause is likely to be on the command line. */
export function adviceOn(refusal: string, { method, words, listening }: CommandInput): string | undefined {
  if (refusal.includes("with a non-streaming invocation")) return "Use hubwire stream.";
  if (refusal.includes("with a streaming invocation")) return "Use hubwire call.";
  if (listening && /Method does not exist|Unknown hub method/.test(refusal)) {
    return `A word after the URL is a method to call. For an event, write --event ${method}.`;
  }
  // Unless its detailed errors are on, ASP.NET Core reports arguments of the wrong number or type with only this text.
  if (/^Failed to invoke '.*' due to an error on the server\.$/.test(refusal)) {
    return (
      `Check the number of arguments (${words.length} given) and their types. ` +
      "ASP.NET Core needs those with a default too, and logs the cause at the Debug level."
    );
  }
  const hasScalar = words.some((word) => /^(-?\d[\d.]*|true|false|null)$/.test(word));
  if (hasScalar && /Argument .* is invalid: .*(expected|must be a) string/i.test(refusal)) {
    return "To send a word as text, put string: before it.";
  }
  return undefined;
}
