// Parsing is the slow step, so this pass first removes what cannot matter. Every line keeps its number.

export interface Preprocessed {
  text: string;
  /** Doc comments, by the offset of what follows them. */
  docs: Map<number, string>;
  /** `#nullable` directives in order; `on` is absent for `restore`. */
  nullable: { offset: number; on: boolean | undefined }[];
}

/** A body is kept only if it has one of these words, so each call that the reader looks for must be here. */
const WANTED =
  "(?:Send|Invoke)(?:Core)?Async|Clients|_?clients|GetHubContext|GlobalHost|MapHub|Add\\w+Protocol|PayloadSerializer\\w+|\\w+NamingPolicy|\\w*StringEnumConverter|" +
  "\\w*NamingStrategy|IncludeFields|DefaultIgnoreCondition|IgnoreNullValues|(?:Null|Default)ValueHandling|" +
  "ContractResolver|CamelCaseText|OverrideSpecifiedNames|ProcessDictionaryKeys|" +
  "(?:Try)?Add(?:Singleton|Scoped|Transient|DbContext\\w*|HttpClient)|DisableImplicitFromServicesParameters";
const tokens = (wanted: string) =>
  new RegExp(
    `//.*|/\\*[^]*?\\*/|^[ \\t]*#.*|[$@]*"|'(?:\\\\.|[^'\\\\\\n])+'|[{};]|\\b(?:(${wanted})\\b|(class|struct|record|interface)(?=\\s))`,
    "gm",
  );
const newlines = (text: string) => text.replace(/[^\n]+/g, "");

/** Removes comments, directives, branches of `#if` that are off, and bodies with nothing of interest. `calls` are of interest too. */
export function preprocess(source: string, defines: Iterable<string>, calls: readonly string[] = []): Preprocessed {
  const anyToken = tokens([WANTED, ...calls].join("|"));
  const symbols = new Set(defines);
  const parts: string[] = [];
  const docs: { offset: number; text: string }[] = [];
  const nullable: Preprocessed["nullable"] = [];
  const blocks: { part: number; offset: number; from: number; body: boolean; declaring: boolean }[] = [];
  const branches: { taken: boolean; on: boolean }[] = [];
  let [length, at, wantedAt, declaring, last] = [0, 0, -1, false, ""];
  const emit = (text: string) => {
    parts.push(text);
    length += text.length;
    last = text.trimEnd().at(-1) ?? last;
  };

  function directive(line: string) {
    const [, word, rest = ""] = /#\s*(\w*)\s*([^/]*)/.exec(line) ?? [];
    if (word === "if") branches.push({ taken: false, on: false });
    const branch = branches.at(-1);
    if (branch && (word === "if" || word === "elif" || word === "else")) {
      branch.on = !branch.taken && (word === "else" || isDefined(rest, symbols));
      branch.taken ||= branch.on;
    } else if (word === "endif") branches.pop();
    else if (branches.some(({ on }) => !on)) return;
    else if (word === "define") symbols.add(rest.trim());
    else if (word === "undef") symbols.delete(rest.trim());
    else if (word === "nullable" && !rest.includes("warnings")) {
      nullable.push({ offset: length, on: rest.startsWith("restore") ? undefined : rest.startsWith("enable") });
    }
  }

  while (true) {
    const off = branches.some(({ on }) => !on);
    const pattern = off ? /^[ \t]*#.*/gm : anyToken;
    pattern.lastIndex = at;
    const match = pattern.exec(source);
    const before = source.slice(at, match?.index);
    emit(off ? newlines(before) : before);
    if (!match) break;
    const token = match[0];
    at = match.index + token.length;
    if (token.startsWith("/")) {
      if (/^\/\/\/(?!\/)/.test(token)) docs.push({ offset: length, text: token.slice(3) });
      else if (/^\/\*\*[^/]/.test(token))
        docs.push({ offset: length, text: token.slice(3, -2).replace(/^\s*\*/gm, "") });
      emit(` ${newlines(token)}`);
    } else if (token.trimStart().startsWith("#")) directive(token);
    else if (token.endsWith('"')) {
      at = endOfString(source, match.index);
      emit(source.slice(match.index, at));
    } else if (token === "{") {
      const body = last === ")" && !declaring;
      emit(token);
      blocks.push({ part: parts.length, offset: length, from: at, body, declaring });
      declaring = false;
    } else if (token === "}") {
      const block = blocks.pop();
      if (block?.body && wantedAt < block.from) {
        parts.length = block.part;
        length = block.offset;
        while ((docs.at(-1)?.offset ?? -1) >= length) docs.pop();
        for (const entry of nullable) entry.offset = Math.min(entry.offset, length);
        emit(newlines(source.slice(block.from, at)));
      }
      // Braces inside an attribute or an argument do not end the head of a declaration.
      declaring = !!block?.declaring && /^\s*[),\]]/.test(source.slice(at, at + 80));
      emit(token);
    } else {
      if (match[1]) wantedAt = match.index;
      if (match[2] || token === ";") declaring = token !== ";";
      emit(token);
    }
  }

  const text = parts.join("");
  const byOffset = new Map<number, string>();
  const next = /\S|$/g;
  for (const doc of docs) {
    next.lastIndex = doc.offset;
    const offset = next.exec(text)?.index ?? 0;
    byOffset.set(offset, `${byOffset.get(offset) ?? ""}${doc.text}\n`);
  }
  return { text, docs: byOffset, nullable };
}

function endOfString(source: string, start: number): number {
  const open = source.indexOf('"', start);
  const prefix = source.slice(start, open);
  const verbatim = prefix.includes("@");
  const fence = verbatim ? undefined : /^"{3,}/.exec(source.slice(open, open + 20))?.[0];
  if (fence) {
    const close = source.indexOf(fence, open + fence.length);
    return close < 0 ? source.length : close + fence.length;
  }
  let holes = 0;
  for (let at = open + 1; at < source.length; at++) {
    const char = source[at];
    if (holes > 0) {
      if (char === "{") holes++;
      else if (char === "}") holes--;
      else if (char === "'") at += (/^'(?:\\.|[^'\\])'/.exec(source.slice(at, at + 4))?.[0].length ?? 1) - 1;
      else if (/^[$@]*"/.test(source.slice(at, at + 3))) at = endOfString(source, at) - 1;
    } else if (char === "\\" && !verbatim) at++;
    else if (char === "\n" && !verbatim) return at;
    else if (char === '"' || (char === "{" && prefix.includes("$"))) {
      if (source[at + 1] === char && (verbatim || char === "{")) at++;
      else if (char === "{") holes++;
      else return at + 1;
    }
  }
  return source.length;
}

function isDefined(condition: string, symbols: Set<string>): boolean {
  let text = condition.replace(/\w+/g, (name) => (name === "true" || symbols.has(name) ? "1" : "0")).replace(/\s/g, "");
  const flat = (part: string) => {
    const simplified = part.replace(/!!/g, "").replace(/!([01])/g, (_, bit) => (bit === "1" ? "0" : "1"));
    return simplified
      .split("||")
      .some((either) => either.split("&&").every((term) => /^(1|1==1|0==0|1!=0|0!=1)$/.test(term)));
  };
  while (/\([^()]*\)/.test(text)) text = text.replace(/\(([^()]*)\)/g, (_, inner: string) => (flat(inner) ? "1" : "0"));
  return flat(text);
}
