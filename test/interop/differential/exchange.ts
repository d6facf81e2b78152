import { invocation } from "../../support/raw.js";
import type { Profile } from "./probe.js";
import type { Trial } from "./trial.js";
import { PACKED_HANDSHAKE, packed, type Sendable } from "./wire.js";

export type Script = (trial: Trial) => Promise<unknown>;

export interface Exchange {
  readonly run: Script;
  /** Default: `"plain"`. */
  readonly profile?: Profile;
  /** For an exchange that stops its server. */
  readonly ownServer?: boolean;
}

/** Exchanges by name. */
export type Table = Record<string, Script | Exchange>;

// A last call shows that the connection lived on and that nothing else was sent, with no need to wait for silence.
const LAST = "still open";

/** Sends JSON frames, and reads until the server has dealt with them or closed. */
export const sending =
  (...frames: Sendable[]): Script =>
  async (trial) =>
    (await trial.client()).send(...frames, invocation("last", "Echo", LAST)).readUntil(LAST);

/** As `sending`, in MessagePack. */
export const sendingPacked =
  (...frames: (unknown[] | Uint8Array)[]): Script =>
  async (trial) => {
    const socket = await trial.client("/hub", PACKED_HANDSHAKE);
    for (const frame of [...frames, [1, {}, "last", "Echo", [LAST]]]) {
      socket.send(Array.isArray(frame) ? packed(frame) : frame);
    }
    await socket.readUntil(LAST);
  };

/** For streams and uploads, which a later call can overtake: reads a known number of lines. */
export const answering =
  (count: number, ...frames: Sendable[]): Script =>
  async (trial) =>
    (await trial.client()).send(...frames).read(count);

/** The same exchange with detailed errors off and on. */
export function inBothModes(name: string, run: Script): Table {
  return { [name]: run, [`${name}, with detailed errors`]: { run, profile: "detailed" } };
}

/** With detailed errors, where both servers say what was wrong. */
export const detailed = (run: Script): Exchange => ({ run, profile: "detailed" });
