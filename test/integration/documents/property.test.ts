import fc from "fast-check";
import { messagePack } from "hubwire/messagepack";
import type { Editor } from "hubwire/server";
import { expect, test } from "vitest";
import { collect } from "../../support/async.js";
import { startDocumentServer } from "./document-server.js";

const text = fc.string({ unit: fc.constantFrom("a", "é", "😀", "\ud83d", "\ude00", "\\ud83d", '"', "\x1e", "~") });
const key = fc.constantFrom("a", "B", "", "0", "constructor", "toJSON", "length", "😀", "\ud83d");
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(text, fc.constantFrom(null, true, 0, -1.5, 2 ** 53, 1e300)),
    fc.array(tie("json"), { maxLength: 3 }),
    fc.array(fc.tuple(fc.oneof(key, fc.constant("__proto__")), tie("json")), { maxLength: 3 }).map(Object.fromEntries),
  ),
}));
const step = fc.record({
  kind: fc.constantFrom("set", "append", "append", "insert", "insert", "cut", "cut", "remove", "replace"),
  picks: fc.tuple(fc.nat(), fc.nat(), fc.nat()),
  key,
  text,
  value: json,
  after: fc.constantFrom("nothing", "nothing", "flush", "check", "join", "resume", "reconnect"),
});
type Step = typeof step extends fc.Arbitrary<infer T> ? T : never;
type Place = { path: (string | number)[]; parent: any; name: string | number };

function* placesIn(parent: any, name: string | number, path: Place["path"]): Iterable<Place> {
  yield { path, parent, name };
  const value = parent[name];
  if (typeof value !== "object" || value === null) return;
  for (const child of Array.isArray(value) ? value.keys() : Object.keys(value)) {
    if (child !== "__proto__") yield* placesIn(value, child, [...path, child]);
  }
}

/** Makes one edit, and the same change to a plain value by other means. */
function perform(editor: Editor, model: { root: unknown }, { kind, picks, key, text, value }: Step) {
  const places = [...placesIn(model, "root", [])];
  const { path, parent, name } = places[picks[0] % places.length];
  const target = parent[name];
  const copy = JSON.parse(JSON.stringify(value));
  if (kind === "replace") {
    editor.replace(value);
    model.root = copy;
  } else if (kind === "remove" && path.length > 0) {
    editor.delete(path);
    if (Array.isArray(parent)) parent.splice(name as number, 1);
    else delete parent[name];
  } else if (kind !== "set" && (typeof target === "string" || Array.isArray(target))) {
    const parts: unknown[] = typeof target === "string" ? target.split("") : target;
    const index = kind === "append" ? parts.length : picks[1] % (parts.length + 1);
    const count = picks[2] % (parts.length - index + 1);
    // Each code unit is a token, which splits every emoji.
    const added = typeof target === "string" ? text.split("") : [copy];
    if (kind === "cut") editor.delete(path, index, count);
    else if (kind === "append") for (const token of added) editor.append(path, token);
    else editor.insert(path, index, ...added);
    parts.splice(index, kind === "cut" ? count : 0, ...(kind === "cut" ? [] : added));
    if (typeof target === "string") parent[name] = parts.join("");
  } else if (target?.toString === Object.prototype.toString) {
    editor.set([...path, key], value);
    target[key] = copy;
  } else {
    editor.set(path, value);
    parent[name] = copy;
  }
}

test.each([
  ["JSON", {}],
  ["MessagePack", { protocol: messagePack }],
])("any edits leave every reader with the server's document, in %s", async (_name, options) => {
  const { server, hub, log } = await startDocumentServer();
  let run = 0;
  const property = fc.asyncProperty(json, fc.array(step, { maxLength: 40, size: "max" }), async (initial, steps) => {
    const name = `${run++}`;
    const model = { root: JSON.parse(JSON.stringify({ text: "", list: [], initial })) };
    const editor = await server.document(name).open(model.root);
    const client = await hub.connect(options);
    const readers = [client.server.anything(name)];
    for (const step of steps) {
      perform(editor, model, step);
      const expected = JSON.stringify(model.root);
      expect(JSON.stringify(editor.value)).toBe(expected);
      if (step.after === "nothing") continue;
      if (step.after === "resume" || step.after === "reconnect") client.drop({ resume: step.after === "resume" });
      await editor.flush();
      await client.restore();
      if (step.after === "join") readers.push(client.server.anything(name));
      if (step.after !== "check") continue;
      for (const states of readers) {
        while (JSON.stringify(states.value) !== expected) expect((await states.next()).done).toBe(false);
      }
    }
    await editor.end();
    await Promise.all(readers.map(collect));
    for (const { value } of readers) expect(JSON.stringify(value)).toBe(JSON.stringify(model.root));
    await client.close();
  });
  await fc.assert(property, { seed: 5, numRuns: 100 });
  expect({}).not.toHaveProperty("a");
  expect(log.at("error")).toEqual([]);
  expect(server.stats()).toMatchObject({ topics: 0, subscribers: 0, openStreams: 0 });
});
