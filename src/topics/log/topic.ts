import type { Observer } from "../../client/connection/client-connection.js";
import { followTopic, SUBSCRIBE_KEYS, type TopicIterator } from "../../client/typed/subscription.js";
import { checkKeys, checkOption, checkWork } from "../../contract/option-checks.js";
import { isStart, type Position, START_FORMS, type Start, type SubscribeOptions } from "../../contract/position.js";
import type { Schema } from "../../contract/schema.js";
import { eagerReader, FEED, type Feed, type FeedReader } from "../../hub/streams/feed.js";
import { HEAD } from "../store/store.js";
import { type History, type HistoryOptions, readHistory } from "./history.js";
import { keyOf, type Logs } from "./logs.js";
import { type KeepOptions, type PublishOptions, transactionOf, ValueRules } from "./publishing.js";

/** The options of a topic. Give the same ones wherever its name is used, for example from one helper function. */
export interface TopicOptions<In = unknown, Out = In> extends KeepOptions {
  /** Checks each value when it is published, and parses it for `history` and `subscribe`. */
  readonly schema?: Schema<In, Out> | undefined;
  /**
   * Runs while this server has a subscriber: the signal is aborted when the last has left.
   * If it throws, it is started again after a growing delay.
   */
  readonly producer?: ((topic: Topic<In, Out>, signal: AbortSignal) => unknown) | undefined;
}

const MAX_UNREAD = 10_000;

/** A named, ordered log. This object holds no state, so it can be made again wherever it is needed. */
export class Topic<In = unknown, Out = In> implements Feed<"subscription", In> {
  readonly name: string;
  readonly #logs: Logs;
  readonly #key: string;
  readonly #rules: ValueRules;
  readonly #options: TopicOptions<In, Out>;

  /** @internal */
  constructor(logs: Logs, name: string, options: TopicOptions<In, Out>) {
    const isOptions = typeof options === "object" && !("~standard" in Object(options));
    checkOption(isOptions, "The options of topic", "like { schema, retain: { count: 100 } }");
    checkKeys(options, ["schema", "retain", "maxValueBytes", "producer"], "topic");
    if (options.producer !== undefined) checkWork(options.producer, "producer");
    this.name = name;
    this.#logs = logs;
    this.#key = keyOf("topic", name);
    this.#rules = new ValueRules(`A value of the topic '${name}'`, options.schema, options);
    this.#options = options;
  }

  /**
   * With a `transaction`, the value is published if and when that commits. It has no position until then, so this
   * resolves with none. Await it before `COMMIT`.
   *
   * @example
   * await server.topic("orders").publish({ id: 17 }, { transaction: pgClient });
   */
  publish(value: In, options: PublishOptions): Promise<Position | undefined>;
  /**
   * Resolves with the value's position once it is stored. Values keep the order of the calls, awaited or not.
   *
   * @example
   * const position = await server.topic("prices").publish({ symbol: "ACME", price: 12 });
   */
  publish(value: In): Promise<Position>;
  publish(value: In, options?: PublishOptions): Promise<Position | undefined> {
    return this.publishMany([value], options as PublishOptions);
  }

  /**
   * Takes a `transaction` as `publish` does.
   *
   * @example
   * await server.topic("readings").publishMany([20.5, 20.7], { transaction: pgClient });
   */
  publishMany(values: readonly In[], options: PublishOptions): Promise<Position | undefined>;
  /**
   * Stores all of the values or none, and resolves with the position of the last.
   *
   * @example
   * await server.topic("readings").publishMany([20.5, 20.7]);
   */
  publishMany(values: readonly In[]): Promise<Position>;
  publishMany(values: readonly In[], options?: PublishOptions): Promise<Position | undefined> {
    return this.#logs.services.logRejection(this.#publish(values, options), "A value was not published.");
  }

  /**
   * Reads retained values.
   *
   * @example
   * const { entries } = await server.topic("prices").history({ limit: 50 });
   */
  async history(options: HistoryOptions = {}): Promise<History<Out>> {
    const { page: _, entries, ...rest } = await readHistory(this.#logs.store, this.#key, options);
    const parsed: History<Out>["entries"] = [];
    for (const { position, value } of entries)
      parsed.push({ position, value: (await this.#rules.parser.parse(value)) as Out });
    return { entries: parsed, ...rest };
  }

  /**
   * Follows the topic from this process, as a client does over a connection. It ends when the server closes.
   *
   * @example
   * for await (const price of server.topic("prices").subscribe({ from: "now" })) console.log(price);
   */
  subscribe(options: SubscribeOptions = {}): TopicIterator<Out> {
    checkOption(
      typeof options === "object",
      "The options of subscribe",
      "like { from }. Read its values with for await",
    );
    checkKeys(options, SUBSCRIBE_KEYS, "subscribe");
    checkOption(options.from === undefined || isStart(options.from), "from", START_FORMS);
    checkOption(["undefined", "function"].includes(typeof options.onGap), "onGap", "a function");
    const member = { key: this.name, result: this.#rules.parser };
    const open = (observer: Observer, start?: Start | null) => this.#open(observer, start ?? undefined, options.signal);
    return followTopic({ member, options, maxBufferedItems: MAX_UNREAD, open }) as TopicIterator<Out>;
  }

  get [FEED](): Feed<"subscription", In>[typeof FEED] {
    return { kind: "subscription", follow: (reader, start, signal) => this.#follow(reader, start, signal) };
  }

  async #publish(values: readonly In[], options: PublishOptions | undefined): Promise<Position | undefined> {
    checkOption(Array.isArray(values), "The argument of publishMany", "an array");
    const transaction = transactionOf(options);
    const rules = this.#rules;
    const texts = Array.from(values, (value) => rules.encode(value));
    if (transaction)
      return void (await this.#logs.appendOnCommit(
        transaction,
        this.#key,
        texts,
        rules.retention,
        rules.check(values),
      ));
    if (texts.length > 0) return this.#logs.append(this.#key, texts, rules.retention, rules.check(values));
    const { epoch, last } = await this.#logs.store.read(this.#key, 0, HEAD);
    return { epoch, offset: last };
  }

  #follow(reader: FeedReader, start: Start | undefined, signal: AbortSignal): Promise<void> {
    const { producer } = this.#options;
    // Start the producer only once the subscriber has its position, or starting from "now" would miss the first values.
    const caughtUp = () => this.#logs.producers.start(this.#key, this.name, (stopped) => producer?.(this, stopped));
    return this.#logs.follow(this.#key, reader, start, signal, producer && caughtUp);
  }

  #open(observer: Observer, start: Start | undefined, signal: AbortSignal | undefined): () => void {
    signal?.throwIfAborted();
    const left = new AbortController();
    const end = (tell: () => void): void => {
      left.abort();
      tell();
    };
    const fail = (error: unknown): void => end(() => observer.error(error));
    const finish = (): void => end(() => observer.complete());
    signal?.addEventListener("abort", () => fail(signal.reason), { signal: left.signal });
    this.#logs.services.onClosed(finish, left.signal);
    const reader = eagerReader((item) => observer.item?.(item.make()));
    this.#follow(reader, start, left.signal).catch(fail);
    return () => left.abort();
  }
}
