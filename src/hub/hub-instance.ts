import type { Contract } from "../contract/contract.js";
import { chainsOf, type Filter, type FilterChains } from "./filters.js";
import { LocalRouter } from "./routing/local-router.js";
import { presenceOf } from "./routing/presence.js";
import type { HubRouter } from "./routing/router.js";
import { Sender, type SendOptions } from "./routing/sender.js";
import { TargetPicker } from "./routing/target-picker.js";
import type { ServerServices } from "./services.js";
import type { ChannelOptions } from "./streams/channel.js";
import { type Delivery, type ElementOptions, type HubSource, hubSink, hubSource } from "./streams/pipeline.js";
import type { HubContext } from "./types.js";

/** A hub, as `server.hub` gives it. */
export interface HubHandle<C extends Contract = Contract> extends HubContext<C> {
  /** What happens on the hub from now on, until the stream is cancelled or the server closes. */
  source(options?: ChannelOptions): HubSource<C>;
  /** Sends what is written to it. An element that cannot be sent is reported and left out. */
  sink(options?: ElementOptions<Delivery<C>>): WritableStream<Delivery<C>>;
}

/** A hub on a running server. It is made on first use, so that services can hold it before it is mapped. */
export class HubInstance {
  readonly contract: Contract;
  readonly localRouter: LocalRouter;
  readonly router: HubRouter;
  readonly sender: Sender;
  readonly context: HubHandle;
  filters: FilterChains = chainsOf([]);
  #mappedFilters: readonly Filter[] = [];
  readonly #observers = new Set<Filter>();

  constructor(services: ServerServices, contract: Contract, sendOptions: SendOptions) {
    this.contract = contract;
    this.localRouter = new LocalRouter(services.logger);
    const router = services.backplane.open(contract.name, this.localRouter);
    this.router = router;
    this.localRouter.onChange = router.changed?.bind(router);
    this.sender = new Sender(services, router, contract, sendOptions);
    const clients = new TargetPicker(this.sender.address);
    this.context = {
      ...presenceOf(router, services),
      clients,
      source: (options) => hubSource((filter) => this.#observe(filter), services, options),
      sink: (options) => hubSink(contract, clients, services.logger, options),
    };
  }

  /** Takes the hub's own filters, when it is mapped. */
  useFilters(filters: readonly Filter[]): void {
    this.#mappedFilters = filters;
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
    this.filters = chainsOf([...this.#mappedFilters, ...this.#observers]);
  }
}
