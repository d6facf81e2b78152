import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";

/**
 * Visual Studio writes UTF-8 with a byte order mark, and older tools UTF-16 or a code page, which is read as Latin-1.
 */
export function decodeFile(path: string): { text: string; guessed: boolean } {
  const bytes = readFileSync(path);
  const little = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0);
  const big = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0);
  const guessed = !little && !big && !isUtf8(bytes);
  const text = big
    ? bytes
        .subarray(0, bytes.length & ~1)
        .swap16()
        .toString("utf16le")
    : bytes.toString(little ? "utf16le" : guessed ? "latin1" : "utf8");
  return { text: text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n"), guessed };
}

export const readText = (path: string) => decodeFile(path).text;

export interface XmlElement {
  name: string;
  attributes: Record<string, string>;
  content: string;
}

const ENTITIES: Record<string, string> = { lt: "<", gt: ">", amp: "&", quot: '"', apos: "'" };

export const unescapeXml = (text: string) => text.replace(/&(\w+);/g, (all, name: string) => ENTITIES[name] ?? all);

/** The outermost elements whose name matches `names`, a pattern. Enough for project files and doc comments. */
export function elements(xml: string, names: string): XmlElement[] {
  const pattern = new RegExp(
    `<(${names})((?:\\s+[\\w:.-]+\\s*=\\s*(?:"[^"]*"|'[^']*'))*)\\s*(?:/>|>([^]*?)</\\1\\s*>)`,
    "g",
  );
  return [...xml.replace(/<!--[\s\S]*?-->/g, "").matchAll(pattern)].map(([, name = "", written = "", content = ""]) => {
    const pairs = [...written.matchAll(/([\w:.-]+)\s*=\s*(["'])([\s\S]*?)\2/g)];
    return {
      name,
      content,
      attributes: Object.fromEntries(pairs.map((pair) => [pair[1], unescapeXml(pair[3] ?? "")])),
    };
  });
}
