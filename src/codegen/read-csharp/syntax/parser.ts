import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { brotliDecompressSync } from "node:zlib";
import { Language, Parser, type TreeCursor } from "web-tree-sitter";

const NONE: readonly Node[] = [];
/** Punctuation is a third of all nodes, and the tree's structure makes it redundant, so it is not copied. */
const PUNCTUATION = new Set(';(){}[]."');

/** A plain copy of a syntax node: each look at the parser's own nodes is a call into WebAssembly. */
export class Node {
  children = NONE;

  constructor(
    readonly type: string,
    /** Its role in the parent. */
    readonly role: string | undefined,
    readonly named: boolean,
    readonly start: number,
    readonly end: number,
    readonly parent: Node | undefined,
    private readonly source: string,
  ) {}

  get text(): string {
    return this.source.slice(this.start, this.end);
  }

  /** The children, without keywords and punctuation. */
  get parts(): Node[] {
    return this.children.filter((child) => child.named || child.type === "this" || child.type === "base");
  }

  /** The declared name, without the `@` that lets it be a keyword. */
  get name(): string {
    return identifier(this.field("name"));
  }

  field(role: string): Node | undefined {
    return this.children.find((child) => child.role === role);
  }

  child(type: string): Node | undefined {
    return this.children.find((child) => child.type === type);
  }

  all(type: string): Node[] {
    return this.children.filter((child) => child.type === type);
  }

  has(modifier: string): boolean {
    return this.children.some((child) => child.type === "modifier" && child.text === modifier);
  }

  /** What follows `=`. */
  get initializer(): Node | undefined {
    const at = this.children.findIndex((child) => child.type === "=");
    return at < 0 ? undefined : this.children[at + 1];
  }

  descendants(type: string, found: Node[] = []): Node[] {
    for (const child of this.children) {
      if (child.type === type) found.push(child);
      child.descendants(type, found);
    }
    return found;
  }
}

export function identifier(node: Node | undefined): string {
  return ((node?.type === "generic_name" ? node.children[0] : node)?.text ?? "").replace(/^@/, "");
}

export type Parse = (text: string) => { root: Node; errorAt: number | undefined };

let loading: Promise<Parse> | undefined;

export function loadParser(): Promise<Parse> {
  loading ??= load();
  return loading;
}

/** The build puts a compressed copy beside the command. Only the sources, run as they are, need the package. */
function readWasm(packageName: string, file: string): Uint8Array {
  const copy = new URL(`${file}.br`, import.meta.url);
  if (existsSync(copy)) return brotliDecompressSync(readFileSync(copy));
  return readFileSync(createRequire(import.meta.url).resolve(`${packageName}/${file}`));
}

async function load(): Promise<Parse> {
  await Parser.init({ wasmBinary: readWasm("web-tree-sitter", "web-tree-sitter.wasm") });
  const language = await Language.load(readWasm("tree-sitter-c-sharp", "tree-sitter-c_sharp.wasm"));
  const parser = new Parser().setLanguage(language);
  const named: boolean[] = [];
  // An array that grows by `push` keeps spare room, which adds up over a million nodes.
  const pending: Node[] = [];

  function copyNode(cursor: TreeCursor, id: number, parent: Node | undefined, text: string): Node {
    const type = language.types[id] ?? "ERROR";
    named[id] ??= cursor.nodeIsNamed;
    const role = language.fields[cursor.currentFieldId] ?? undefined;
    const node = new Node(type, role, named[id], cursor.startIndex, cursor.endIndex, parent, text);
    if (node.named && type !== "identifier" && type !== "modifier" && cursor.gotoFirstChild()) {
      const from = pending.length;
      do {
        const inner = cursor.nodeTypeId;
        if (!PUNCTUATION.has(language.types[inner] ?? "")) pending.push(copyNode(cursor, inner, node, text));
      } while (cursor.gotoNextSibling());
      node.children = pending.splice(from);
      cursor.gotoParent();
    }
    return node;
  }

  return (text) => {
    const tree = parser.parse(text);
    if (!tree) throw new Error("The C# parser has no grammar. Install hubwire again.");
    const cursor = tree.walk();
    try {
      let error = tree.rootNode.hasError ? tree.rootNode : undefined;
      for (let inner = error; inner; inner = inner.children.find((child) => child.hasError)) error = inner;
      return { root: copyNode(cursor, cursor.nodeTypeId, undefined, text), errorAt: error?.startIndex };
    } finally {
      cursor.delete();
      tree.delete();
    }
  };
}
