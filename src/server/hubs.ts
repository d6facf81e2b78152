import type { Contract } from "../contract/contract.js";
import { localError } from "../contract/errors.js";
import { checkBoolean, checkKeys, checkOption } from "../contract/option-checks.js";
import { HubInstance } from "../hub/hub-instance.js";
import type { HubPath } from "../hub/hub-path.js";
import type { ServerServices } from "../hub/services.js";
import type { HubMapping } from "./options.js";
import { checkSameHub } from "./same-hub.js";

/** A server's hubs by their contracts' names, and where each is mapped. */
export class Hubs {
  readonly mapped = new Map<string, HubPath>();
  readonly #instances = new Map<string, HubInstance>();
  readonly #checked = new WeakSet<Contract>();
  readonly #services: ServerServices;
  readonly #clientResultTimeoutMs: number;

  constructor(services: ServerServices, clientResultTimeoutMs: number) {
    this.#services = services;
    this.#clientResultTimeoutMs = clientResultTimeoutMs;
  }

  values(): Iterable<HubInstance> {
    return this.#instances.values();
  }

  /** Makes the hub on first use. */
  get(contract: Contract): HubInstance {
    checkOption(!("handlers" in Object(contract)), "What names a hub", "its contract, not what implement returns");
    checkOption(typeof contract?.name === "string" && contract.client, "What names a hub", "its contract");
    const sendOptions = { prefix: "", propertyCase: undefined, clientResultTimeoutMs: this.#clientResultTimeoutMs };
    const hub = this.#instances.get(contract.name) ?? new HubInstance(this.#services, contract, sendOptions);
    if (!this.#checked.has(contract)) checkSameHub(hub.contract, contract);
    this.#checked.add(contract);
    this.#instances.set(contract.name, hub);
    return hub;
  }

  checkUnmapped(names: readonly string[]): void {
    const taken = names.find((name, index) => this.mapped.has(name) || names.indexOf(name) < index);
    if (taken === undefined) return;
    throw localError("INVALID_CONTRACT", `A hub named ${taken} is already mapped. Give each contract its own name.`);
  }

  /** Sets how other servers have mapped a hub, for sending to it. Ignored if this server maps the hub itself. */
  assume(contract: Contract, mapping: HubMapping): void {
    const { sender } = this.get(contract);
    const { module = false, messagePackCase: propertyCase = "contract" } = mapping;
    checkKeys(mapping, ["module", "messagePackCase"], "hub");
    checkBoolean(module, "module");
    checkOption(["contract", "pascal"].includes(propertyCase), "messagePackCase", '"contract" or "pascal"');
    if (this.mapped.has(contract.name)) return;
    const prefix = module ? `${contract.name}_` : "";
    sender.configure({ prefix, propertyCase, clientResultTimeoutMs: this.#clientResultTimeoutMs });
  }
}
