import { readFileSync } from "node:fs";

const page = readFileSync(new URL("../../../docs/deploying.md", import.meta.url), "utf8");

/** The code block of the deploying guide that begins so, with each of `changes` made. */
export function sample(language: string, start = "", changes: Record<string, string> = {}): string {
  const blocks = [...page.matchAll(/^```(\w+)\n(.*?)^```/gms)];
  let text = blocks.find(([, tag, body]) => tag === language && body.startsWith(start))?.[2];
  if (!text) throw new Error(`The guide has no ${language} block that begins with "${start}".`);
  for (const [from, to] of Object.entries(changes)) {
    if (!text.includes(from)) throw new Error(`The guide's ${language} block no longer has "${from}".`);
    text = text.replaceAll(from, to);
  }
  return text;
}
