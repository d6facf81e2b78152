/** A batch stops growing here, so that its statement is short. A single item may be larger. */
const MAX_BATCH_BYTES = 2 ** 20;

interface Batch<Item, Result> {
  readonly items: Item[];
  readonly sent: Promise<Result>;
  bytes: number;
}

/** Sends one batch at a time, with all that was added meanwhile. So items keep their order, and share a commit. */
export class Batcher<Item, Result> {
  readonly #send: (items: Item[]) => Promise<Result>;
  #last: Promise<unknown> = Promise.resolve();
  #open: Batch<Item, Result> | undefined;

  constructor(send: (items: Item[]) => Promise<Result>) {
    this.#send = send;
  }

  /** Settles as the item's batch does. */
  add(item: Item, bytes: number): Promise<Result> {
    if (!this.#open || this.#open.bytes + bytes > MAX_BATCH_BYTES) {
      const items: Item[] = [];
      const send = (): Promise<Result> => {
        if (this.#open?.items === items) this.#open = undefined;
        return this.#send(items);
      };
      this.#open = { items, sent: this.#last.then(send, send), bytes: 0 };
      this.#last = this.#open.sent;
    }
    this.#open.items.push(item);
    this.#open.bytes += bytes;
    return this.#open.sent;
  }

  async settled(): Promise<void> {
    await Promise.allSettled([this.#last]);
  }
}
