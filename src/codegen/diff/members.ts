// The rules of docs/contract-changes.md for members and their arguments.
import type { ArgumentModel, ContractModel, HubModel, JsonSchema, MemberModel } from "../read-contracts/model.js";
import { atPath, type Difference, type Wording, wordingOf } from "./difference.js";
import { ValueComparison } from "./values.js";

type Side = "server" | "client";

/** A hub or a member in one version of the contracts. */
interface Versioned<T> {
  readonly model: ContractModel;
  readonly isOld: boolean;
  readonly it: T;
}

/** A difference, and the member that has it. */
export type MemberDifference = Difference & { readonly member: string };

const NULL: JsonSchema = { type: "null" };
const KINDS = {
  method: "method",
  event: "event",
  stream: "stream",
  subscription: "subscription",
  document: "live document",
};

/** What goes wrong, or differs harmlessly, when a client of one version meets a server of the other. */
export function compareHubs(client: Versioned<HubModel>, server: Versioned<HubModel>): MemberDifference[] {
  return [...compareSide("server", client, server), ...compareSide("client", server, client)];
}

/** `callee` is the end that has the handlers of `side`. */
function compareSide(side: Side, caller: Versioned<HubModel>, callee: Versioned<HubModel>): MemberDifference[] {
  const wording = wordingOf(caller.isOld);
  const unpaired = new Set(callee.it[side]);
  const hasWireName = (name: string) => (it: MemberModel) => it.wireName.toLowerCase() === name.toLowerCase();
  const at = ({ key }: MemberModel, differences: Difference[]) =>
    differences.map((it) => ({ ...it, member: `${side}.${key}` }));
  const isUnmatched = ({ wireName }: MemberModel) => !caller.it[side].some(hasWireName(wireName));

  const differences = caller.it[side].flatMap((called) => {
    const handled =
      callee.it[side].find(hasWireName(called.wireName)) ??
      callee.it[side].find((it) => it.key === called.key && isUnmatched(it));
    if (!handled) {
      // A client ignores an event that it does not know.
      const verdict = side === "client" && called.kind === "event" ? "survives" : "breaks";
      return at(called, [{ verdict, text: `the ${KINDS[called.kind]} ${wording.onlySender}` }]);
    }
    unpaired.delete(handled);
    const found = compareMembers(side, { ...caller, it: called }, { ...callee, it: handled });
    return at(caller.isOld ? handled : called, found);
  });
  for (const handled of unpaired) {
    // A client that listens for an event which the server no longer has would wait for ever.
    const verdict = side === "client" && handled.kind === "event" ? "breaks" : "survives";
    differences.push(...at(handled, [{ verdict, text: `the ${KINDS[handled.kind]} ${wording.onlyReceiver}` }]));
  }
  return differences;
}

function compareMembers(side: Side, caller: Versioned<MemberModel>, callee: Versioned<MemberModel>): Difference[] {
  const wording = wordingOf(caller.isOld);
  const [called, handled] = [caller.it, callee.it];
  const differences = compareNames(side, called, handled, wording);
  if (called.kind !== handled.kind) {
    const text = `the kind ${wording.changed(KINDS[called.kind], KINDS[handled.kind])}`;
    // A handler runs whether or not an answer is wanted, so an event is a method with no result.
    const areCalls = [called, handled].every(({ kind }) => kind === "method" || kind === "event");
    if (!areCalls) return [...differences, { verdict: "breaks", text }];
    differences.push({ verdict: "survives", text });
  }
  return [
    ...differences,
    ...compareArguments(side, caller, callee),
    ...compareUploads(caller, callee),
    ...compareResults(callee, caller),
  ];
}

function compareNames(side: Side, called: MemberModel, handled: MemberModel, wording: Wording): Difference[] {
  if (called.wireName === handled.wireName) {
    if (called.key === handled.key) return [];
    return [
      { verdict: "survives", text: `the key ${wording.changed(called.key, handled.key)}, but not the wire name` },
    ];
  }
  const text = `the wire name ${wording.changed(called.wireName, handled.wireName)}`;
  if (called.wireName.toLowerCase() !== handled.wireName.toLowerCase()) return [{ verdict: "breaks", text }];
  if (side === "server") return [{ verdict: "survives", text }];
  return [{ verdict: "unknown", text: `${text}, and .NET clients match its case` }];
}

function compareArguments(side: Side, caller: Versioned<MemberModel>, callee: Versioned<MemberModel>): Difference[] {
  const wording = wordingOf(caller.isOld);
  const [sent = [], taken = []] = [caller, callee].map(({ it }) => it.args.filter(({ upload }) => !upload));
  // A client does not count arguments, and gives `undefined` to the schema of one that is missing.
  const mayLack = (arg: ArgumentModel) => arg.optional || (side === "client" && arg.schema["x-undefined"]);

  const differencesOf = (mine: ArgumentModel | undefined, theirs: ArgumentModel | undefined): Difference[] => {
    if (!mine || !theirs) {
      const { optional } = (mine ?? theirs) as ArgumentModel;
      const change = `the ${optional ? "optional" : "required"} argument ${mine ? wording.onlySender : wording.onlyReceiver}`;
      const detail =
        side === "client"
          ? " (a .NET client needs the exact number)"
          : optional
            ? ", which matters only to calls that pass it"
            : "";
      const text = change + detail;
      if (theirs) return [{ verdict: mayLack(theirs) ? "survives" : "breaks", text }];
      return [{ verdict: side === "client" ? "survives" : "breaks", text }];
    }
    if (isMoved(mine, theirs, taken)) return [moved(mine, theirs, wording)];
    if (mine.optional && mine.default === undefined && !mayLack(theirs)) {
      const inner = compareValues(caller, mine.schema, callee, theirs.schema);
      return [{ verdict: "breaks", text: wording.changed("optional", "required") }, ...inner];
    }
    return compareValues(caller, mine.schema, callee, theirs.optional ? orUndefined(theirs.schema) : theirs.schema);
  };
  return Array.from({ length: Math.max(sent.length, taken.length) }, (_, index) => {
    const newer = caller.isOld ? (taken[index] ?? sent[index]) : (sent[index] ?? taken[index]);
    return atPath(labelOf("argument", index, newer as ArgumentModel), differencesOf(sent[index], taken[index]));
  }).flat();
}

/** Uploads travel apart from the other arguments, so only their order among themselves matters. */
function compareUploads(caller: Versioned<MemberModel>, callee: Versioned<MemberModel>): Difference[] {
  const [sent = [], taken = []] = [caller, callee].map(({ it }) => it.args.filter(({ upload }) => upload));
  const wording = wordingOf(caller.isOld);
  if (sent.length !== taken.length) {
    return [
      { verdict: "breaks", text: `the number of uploads ${wording.changed(`${sent.length}`, `${taken.length}`)}` },
    ];
  }
  return sent.flatMap((mine, index) => {
    const theirs = taken[index] as ArgumentModel;
    const differences = isMoved(mine, theirs, taken)
      ? [moved(mine, theirs, wording)]
      : compareValues(caller, mine.schema, callee, theirs.schema);
    return atPath(labelOf("upload", index, caller.isOld ? theirs : mine), differences);
  });
}

function compareResults(callee: Versioned<MemberModel>, caller: Versioned<MemberModel>): Difference[] {
  const wording = wordingOf(callee.isOld);
  const [sent, taken] = [callee.it.result, caller.it.result];
  if (!taken) return sent ? [{ verdict: "survives", text: `the result ${wording.onlySender}` }] : [];
  const differences = compareValues(callee, sent ?? NULL, caller, taken);
  // A handler with no result answers `null`.
  if (!sent) {
    const verdict = differences.every(({ verdict }) => verdict === "notCompared") ? "survives" : "breaks";
    return [{ verdict, text: `the result ${wording.onlyReceiver}` }];
  }
  return atPath({ method: "result", document: "value" }[caller.it.kind as string] ?? "item", differences);
}

/** An `undefined` travels as `null`, and arrives as `undefined` if the schema refuses `null`. */
function compareValues(sender: Versioned<unknown>, sent: JsonSchema, receiver: Versioned<unknown>, taken: JsonSchema) {
  const withNull = (schema: JsonSchema): JsonSchema => (schema["x-undefined"] ? { anyOf: [schema, NULL] } : schema);
  const comparison = new ValueComparison(sender.model, receiver.model, wordingOf(sender.isOld));
  return comparison.compare([withNull(sent)], [withNull(taken)]);
}

const orUndefined = (schema: JsonSchema): JsonSchema => ({ ...schema, "x-undefined": true });

/** An argument without `named` is called `arg1`, `arg2` and so on. */
const isNamed = ({ name }: ArgumentModel): boolean => !/^arg\d+$/.test(name);

/** Two arguments of one type can change places without any schema noticing. Only their names show it. */
function isMoved(sent: ArgumentModel, taken: ArgumentModel, all: readonly ArgumentModel[]): boolean {
  return isNamed(sent) && sent.name !== taken.name && all.some(({ name }) => name === sent.name);
}

function moved(sent: ArgumentModel, taken: ArgumentModel, wording: Wording): Difference {
  return { verdict: "breaks", text: wording.changed(`'${sent.name}'`, `'${taken.name}'`) };
}

function labelOf(noun: string, index: number, argument: ArgumentModel): string {
  return `${noun} ${index + 1}${isNamed(argument) ? ` '${argument.name}'` : ""}`;
}
