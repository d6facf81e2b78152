import { type ContractMember, membersOf } from "../../contract/contract.js";
import { type HubError, localError, publicError } from "../../contract/errors.js";
import { batchShape, type TopicBatch } from "../../contract/position.js";
import { valueLayout } from "../../protocol/arguments.js";
import type { PayloadLayout, PropertyCase } from "../../protocol/messages.js";
import type { Rule } from "../auth/rules.js";
import type { MountedHub } from "../mounted-hub.js";
import type { Call } from "../types.js";

/** A server member that clients can call. */
export interface HubMethod {
  readonly hub: MountedHub;
  readonly member: ContractMember;
  /** On the wire, in its declared case. */
  readonly name: string;
  readonly rule: Rule<Call> | undefined;
  readonly layout: PayloadLayout;
}

/** The members of one path's hubs, by their names on the wire in any case. */
export class MethodTable {
  readonly #methods = new Map<string, HubMethod>();
  /** The catch-all methods of dynamic hubs. The name of each is the prefix that it matches. */
  readonly #catchAlls: HubMethod[] = [];

  add(hub: MountedHub): void {
    const { authorizeMethods = {}, messagePackCase } = hub.options;
    for (const member of membersOf(hub.contract, "server")) {
      const name = member.anyName ? hub.prefix : hub.prefix + member.wireName;
      if (this.#methods.has(name.toLowerCase()))
        throw localError("INVALID_CONTRACT", `Two hubs on one path both offer '${name}'. Rename one.`);
      const rule = Object.hasOwn(authorizeMethods, member.key) ? authorizeMethods[member.key] : undefined;
      const method = { hub, member, name, rule, layout: answerLayout(member, messagePackCase) };
      if (member.anyName) this.#catchAlls.push(method);
      else this.#methods.set(name, method).set(name.toLowerCase(), method);
    }
  }

  find(name: string): HubMethod | undefined {
    return this.#methods.get(name) ?? this.#methods.get(name.toLowerCase()) ?? this.#catchAll(name);
  }

  /**
   * The error for an unknown name. It searches only the `hubs` that let the caller in, so that it reveals no others.
   */
  notFound(target: string, hubs: readonly MountedHub[]): HubError {
    const fix = hubs.map((hub) => this.#wrongClient(target, hub)).find(Boolean);
    return publicError("NO_SUCH_METHOD", `Method does not exist. ${fix ?? `Check '${target}', and the hub's URL.`}`);
  }

  #catchAll(name: string): HubMethod | undefined {
    const matches = this.#catchAlls.filter((any) => name.toLowerCase().startsWith(any.name.toLowerCase()));
    const [longest] = matches.sort((a, b) => b.name.length - a.name.length);
    return longest && { ...longest, name: name.slice(longest.name.length) };
  }

  #wrongClient(target: string, hub: MountedHub): string | undefined {
    const prefix = `${hub.name}_`;
    const asModule = this.find(prefix + target);
    // A dynamic module would also match a name that is meant for another module.
    if (asModule?.hub === hub && !(asModule.member.anyName && target.includes("_")))
      return `This path serves modules, so '${target}' needs connectModules(url).use(contract).`;
    if (target.toLowerCase().startsWith(prefix.toLowerCase()) && this.find(target.slice(prefix.length)))
      return `This path serves a plain hub, so '${target}' needs connect(contract, url), not connectModules.`;
    return undefined;
  }
}

function answerLayout({ kind, result }: ContractMember, propertyCase: PropertyCase | undefined): PayloadLayout {
  // The paths of a document's edits name its keys, so these keep their case.
  const layout = valueLayout(kind === "document" ? undefined : result, propertyCase);
  if (kind !== "subscription") return layout;
  const { shape, order } = layout;
  const inOrder = order && ((batch: unknown) => batch && { ...batch, values: (batch as TopicBatch).values.map(order) });
  return { propertyCase, shape: batchShape(shape), order: inOrder };
}
