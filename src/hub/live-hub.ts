import type { Contract } from "../contract/contract.js";
import type { Switchboard } from "./backplane.js";
import type { ChannelOptions } from "./channel.js";
import { TargetPicker } from "./clients.js";
import { chainsOf, type Filter, type FilterChains } from "./filters.js";
import { type Delivery, type ElementOptions, type HubSource, hubSink, hubSource } from "./pipeline.js";
import { presenceOf } from "./presence.js";
import { Roster } from "./roster.js";
import type { Runtime } from "./runtime.js";
import { type Dialect, Sender } from "./sender.js";
import type { HubContext } from "./types.js";

/** A hub, as `server.hub` gives it. */
export interface HubHandle<C extends Contract = Contract> extends HubContext<C> {
  /** What happens on the hub from now on, until the stream is cancelled or the server closes. */
  source(options?: ChannelOptions): HubSource<C>;
  /** Sends what is written to it. An element that cannot be sent is reported and left out. */
  sink(options?: ElementOptions<Delivery<C>>): WritableStream<Delivery<C>>;
}

/** A hub on a running server. It exists from its first mention, so that services can hold it before it is mapped. */
export class LiveHub {
  readonly contract: Contract;
  readonly roster: Roster;
  readonly switchboard: Switchboard;
  readonly sender: Sender;
  readonly context: HubHandle;
  filters: FilterChains = chainsOf([]);
  #fixed: readonly Filter[] = [];
  readonly #observers = new Set<Filter>();

  constructor(runtime: Runtime, contract: Contract, dialect: Dialect, backplane = runtime.backplane) {
    this.contract = contract;
    this.roster = new Roster(runtime.logger);
    const switchboard = backplane.open(contract.name, this.roster);
    this.switchboard = switchboard;
    this.roster.onChange = switchboard.changed?.bind(switchboard);
    this.sender = new Sender(runtime, switchboard, contract, dialect);
    const clients = new TargetPicker(this.sender.address);
    this.context = {
      ...presenceOf(switchboard, runtime),
      clients,
      source: (options) => hubSource((filter) => this.#observe(filter), runtime.closed.signal, options),
      sink: (options) => hubSink(contract, clients, runtime.logger, options),
    };
  }

  /** Takes the hub's own filters, when it is mapped. */
  useFilters(filters: readonly Filter[]): void {
    this.#fixed = filters;
    this.#rebuild();
  }

  #observe(filter: Filter): () => void {
    this.#observers.add(filter);
    this.#rebuild();
    return () => {
      this.#observers.delete(filter);
      this.#rebuild();
    };
  }

  #rebuild(): void {
    this.filters = chainsOf([...this.#fixed, ...this.#observers]);
  }
}
