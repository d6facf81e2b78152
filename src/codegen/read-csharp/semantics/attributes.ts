import type { Attribute, Described } from "../model.js";
import { elements, unescapeXml } from "../project/xml.js";
import { evaluate } from "./constants.js";
import { resolveType } from "./resolve-type.js";
import { declarationNodeOf, locate, memoize, type ScopedNode } from "./symbols.js";
import { argsOf, nameOf } from "./type-refs.js";

const bare = (name: string) => name.replace(/(?<=\w)Attribute$/, "");
const allBare = memoize((names: string[]) => names.map(bare));

/** `targets` are the accepted prefixes, as in `[property: …]`; the empty one stands for none. */
export function attributesOf(
  { node, scope }: ScopedNode,
  targets = ["", "property", "field", "type", "method", "param"],
): Attribute[] {
  const lists = declarationNodeOf(node).all("attribute_list");
  return lists
    .filter((list) => targets.includes(list.child("attribute_target_specifier")?.children[0]?.text ?? ""))
    .flatMap((list) => list.all("attribute"))
    .map((written) => {
      const type = resolveType(written.field("name"), scope);
      const candidates =
        type.kind === "external" ? type.candidates : type.kind === "declared" ? [type.declaration.id] : [];
      const attribute: Attribute = {
        name: bare(nameOf(type)),
        candidates: allBare(candidates),
        typeArgs: argsOf(type),
        args: [],
        named: {},
      };
      for (const argument of written.child("attribute_argument_list")?.parts ?? []) {
        const value = evaluate(argument.parts.at(-1), scope);
        if (argument.name) attribute.named[argument.name] = value;
        else attribute.args.push(value);
      }
      return attribute;
    });
}

export const hasAttribute = ({ attributes }: Described, name: string) => attributes.some((it) => it.name === name);

export function textArgument(attributes: Attribute[], name: string, parameter: string): string | undefined {
  const attribute = attributes.find((candidate) => candidate.name === name);
  const value = attribute?.named[parameter] ?? attribute?.args[0];
  return value?.kind === "string" ? value.value : undefined;
}

/** Several sites are the parts of one type, or a method and those that it overrides. */
export function describeNode(
  sites: [ScopedNode, ...ScopedNode[]],
  attributes = sites.flatMap((site) => attributesOf(site)),
): Described {
  const [{ node, scope }] = sites;
  const obsolete = attributes.some(({ name }) => name === "Obsolete")
    ? (textArgument(attributes, "Obsolete", "message") ?? "")
    : undefined;
  return {
    name: node.name,
    doc: sites.map(summaryOf).find(Boolean),
    obsolete,
    attributes,
    location: locate(node.field("name") ?? node, scope),
  };
}

const commentOf = ({ node, scope }: ScopedNode) => scope.file.docs.get(declarationNodeOf(node).start) ?? "";

export function summaryOf(site: ScopedNode): string | undefined {
  const comment = commentOf(site);
  if (!comment.trimStart().startsWith("<") && !comment.includes("<summary")) return toText(comment);
  return toText(
    elements(comment, "summary|remarks")
      .map(({ content }) => content)
      .join("\n\n"),
  );
}

export function docTag(site: ScopedNode, tag: "param" | "returns", name?: string): string | undefined {
  return toText(elements(commentOf(site), tag).find(({ attributes }) => attributes.name === name)?.content ?? "");
}

function toText(xml: string): string | undefined {
  const text = xml
    .replace(/<(?:see|seealso|paramref|typeparamref)\s+\w+\s*=\s*"(?:[A-Z]:)?([^"]*)"\s*\/>/g, "`$1`")
    .replace(/<\/?c>/g, "`")
    .replace(/<\/?para\s*\/?>/g, "\n\n")
    .replace(/<br\s*\/?>/g, "\n")
    .replace(/<item>\s*/g, "\n- ")
    .replace(/<\/?[a-zA-Z][^<>]*>|<!\[CDATA\[|\]\]>/g, "")
    .replace(/^[ \t]+|[ \t]+$/gm, "")
    .replace(/\n{3,}/g, "\n\n");
  return unescapeXml(text).trim() || undefined;
}
