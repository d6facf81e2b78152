import type { Contract } from "../../contract/contract.js";
import { localError } from "../../contract/errors.js";
import type { Audience, CallerClients, Names, Recipient } from "../types.js";
import type { Target } from "./router.js";

/** The call that a send is made from. */
export interface SendingCall {
  readonly connectionId: string;
  /** It is about to wait for a client's result. */
  awaitsResult(): void;
}

/** Turns a target into an object with one function for each client member. */
export type Addresser = (target: Target, from: SendingCall | undefined) => Recipient<Contract>;

const NONE: readonly string[] = [];

/** A name of the wrong type would match nobody, and the message would be lost in silence. */
export function checkName(name: string): string {
  if (typeof name === "string") return name;
  throw localError("INVALID_ARGUMENT", `Connection ids, group names and user ids are strings, not ${typeof name}.`);
}

function toList(names: Names): readonly string[] {
  return Array.isArray(names) ? names.map(checkName) : [checkName(names as string)];
}

/** Builds targets. Events live on what it returns, never on it, so no member's name can collide with ours. */
export class TargetPicker implements CallerClients {
  readonly #address: Addresser;
  readonly #from: SendingCall | undefined;
  readonly #except: readonly string[];

  constructor(address: Addresser, from?: SendingCall, except = NONE) {
    this.#address = address;
    this.#from = from;
    this.#except = except;
  }

  get all(): Audience<Contract> {
    return this.#pick("all", NONE);
  }

  get caller(): Recipient<Contract> {
    return this.client(this.#callerId);
  }

  get others(): Audience<Contract> {
    return this.allExcept(this.#callerId);
  }

  allExcept(connectionIds: Names): Audience<Contract> {
    return this.except(connectionIds).all;
  }

  client(connectionId: string): Recipient<Contract> {
    return this.#pick("connections", [checkName(connectionId)]);
  }

  clients(connectionIds: readonly string[]): Audience<Contract> {
    return this.#pick("connections", toList(connectionIds));
  }

  group(name: string): Audience<Contract> {
    return this.#pick("groups", [checkName(name)]);
  }

  groups(names: readonly string[]): Audience<Contract> {
    return this.#pick("groups", toList(names));
  }

  groupExcept(name: string, connectionIds: Names): Audience<Contract> {
    return this.except(connectionIds).group(name);
  }

  othersInGroup(name: string): Audience<Contract> {
    return this.groupExcept(name, this.#callerId);
  }

  user(userId: string): Audience<Contract> {
    return this.#pick("users", [checkName(userId)]);
  }

  users(userIds: readonly string[]): Audience<Contract> {
    return this.#pick("users", toList(userIds));
  }

  except(connectionIds: Names): this {
    return new TargetPicker(this.#address, this.#from, [...this.#except, ...toList(connectionIds)]) as this;
  }

  get #callerId(): string {
    if (this.#from) return this.#from.connectionId;
    throw localError("INVALID_ARGUMENT", "There is no caller outside a handler. Use client(id) or allExcept(id).");
  }

  #pick(kind: Target["kind"], names: readonly string[]): Recipient<Contract> {
    return this.#address({ kind, names, except: this.#except }, this.#from);
  }
}
