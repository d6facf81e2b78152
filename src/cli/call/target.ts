import { redactText } from "../../transport/redact.js";
import { printable } from "../printable.js";
import type { HubFlags } from "./flags.js";

const SECRET_NAME = /auth|cookie|token|key|secret|sig|pass|code/i;
const SECRET_PREFIX_LENGTH = 16;

/** A hub's URL, token and headers. Errors never quote them, since any may hold a secret. */
export class HubTarget {
  readonly url: URL;
  readonly token: string | undefined;
  /** By lower-case name. */
  readonly headers: Record<string, string>;
  readonly #secrets: string[] = [];

  constructor(address: string, flags: HubFlags) {
    this.url = parseUrl(address);
    this.headers = parseHeaders(flags.header ?? []);
    this.token = flags.token?.trim().replace(/^Bearer +/i, "") || undefined;
    if (/[^ -~]/.test(this.token ?? "")) throw new Error("The token must be one line of ASCII text.");
    if (flags.transport === "ServerSentEvents" && flags.protocol === "messagepack") {
      throw new Error("Server-sent events carry only text. Use another transport, or --protocol json.");
    }
    this.hide(this.token);
    for (const [name, value] of [...Object.entries(this.headers), ...this.url.searchParams]) {
      if (SECRET_NAME.test(name)) this.hide(value.replace(/^(?:Bearer|Basic) +/i, ""));
    }
  }

  hide(secret: string | undefined): void {
    if (secret) this.#secrets.push(secret, encodeURIComponent(secret));
  }

  /** Redacts secrets, even truncated ones, and escapes control characters. A server's error may hold either. */
  safe(text: string): string {
    const starts = this.#secrets.map((secret) => secret.slice(0, SECRET_PREFIX_LENGTH));
    const words = redactText(text, this.#secrets).split(" ");
    const hasSecretPrefix = (word: string) =>
      starts.some((start) => start.length === SECRET_PREFIX_LENGTH && word.includes(start));
    return printable(words.map((word) => (hasSecretPrefix(word) ? "[redacted]" : word)).join(" "));
  }
}

function parseUrl(address: string): URL {
  const text = address.replace(/^ws(s?:)/i, "http$1");
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) {
    throw new Error("The hub's URL must be like http://localhost:5000/chat.");
  }
  const url = new URL(text);
  if (url.username || url.password) throw new Error("Take the user out of the URL, and give --token or --header.");
  return url;
}

function parseHeaders(lines: readonly string[]): Record<string, string> {
  const headers = new Headers();
  for (const [index, line] of lines.entries()) {
    const [, name = "", value = ""] = /^([^:]*):(.*)$/.exec(line) ?? [];
    try {
      headers.append(name, value);
    } catch {
      throw new Error(`--header number ${index + 1} must be like 'Name: value', on one line.`);
    }
  }
  return Object.fromEntries(headers);
}
