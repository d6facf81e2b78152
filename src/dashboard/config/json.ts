export type Path = readonly (string | number)[];

/** A mistake in a config, at a place in its value or on a line of its text. */
export interface ConfigProblem {
  readonly text: string;
  readonly path?: Path;
  readonly line?: number;
}

const TOKEN = /[ \t\r\n]*("(?:[^"\\\n]|\\.)*"?|[{}[\]:,]|[^ \t\r\n{}[\]:,"]+|$)/y;
const MAX_DEPTH = 32;

/**
 * Finds the line of each part of a JSON text, by its path as JSON, or the first mistake in its syntax. `JSON.parse`
 * gives neither, and lets a repeated key win in silence.
 */
export function locate(text: string): { lines: Map<string, number>; problem?: ConfigProblem } {
  const lines = new Map<string, number>();
  let [token, at, line, lineBefore] = ["", 0, 1, 1];
  let problem: ConfigProblem | undefined;

  const next = (): void => {
    TOKEN.lastIndex = at;
    const [all = "", found = ""] = TOKEN.exec(text) ?? [];
    [token, at, lineBefore, line] = [found, at + all.length, line, line + all.split("\n").length - 1];
  };
  const fail = (text: string, where = line): never => {
    problem = { text, line: where };
    throw new SyntaxError(text);
  };
  const expected = (what: string): never => {
    if (token === "") return fail(`The file ends where ${what} should be. Add it.`, lineBefore);
    if (/^(\/[/*]|#)/.test(token)) return fail("JSON has no comments. Remove this one.");
    if (token.startsWith("'")) return fail("JSON has no single quotes. Use double quotes.");
    return fail(`Found ${token.slice(0, 30)} where ${what} should be.`);
  };
  const scalar = (): unknown => {
    try {
      return JSON.parse(token);
    } catch {
      if (token.startsWith('"'))
        return fail("This text is not valid. Close it on its line, and write \\\\ for a backslash.");
      return expected("a value, such as a number or text in double quotes,");
    }
  };
  const member = (path: Path): void => {
    if (!token.startsWith('"')) expected("a key in double quotes");
    const inner = [...path, scalar() as string];
    if (lines.has(JSON.stringify(inner))) fail(`${token} is given twice. Remove one.`);
    const keyLine = line;
    next();
    if (token !== ":") expected("a colon");
    next();
    value(inner, keyLine);
  };
  const value = (path: Path, start = line): void => {
    lines.set(JSON.stringify(path), start);
    if (path.length > MAX_DEPTH) fail("This is nested too deeply. Check the brackets.");
    const close = token === "{" ? "}" : token === "[" ? "]" : undefined;
    if (!close) scalar();
    next();
    if (!close) return;
    for (let index = 0; token !== close; index++) {
      if (index > 0) {
        if (/^["{[\d-]/.test(token)) fail("A comma is missing after this line's value. Add one.", lineBefore);
        if (token !== ",") expected(`a comma or ${close}`);
        next();
        if (token === close) fail(`JSON allows no comma before ${close}. Remove it.`, lineBefore);
      }
      if (close === "}") member(path);
      else value([...path, index]);
    }
    next();
  };

  try {
    next();
    value([]);
    if (token !== "") expected("the end of the file");
  } catch (error) {
    if (!problem) throw error;
  }
  return { lines, problem };
}
