// How a process knows that it is a worker of `runCluster`, and which.
import { serialize } from "node:v8";
import { localError } from "../../../contract/errors.js";

const VARIABLE = "HUBWIRE_WORKER";

/**
 * A restart loads new code, which may be a new Hubwire or a new Node, while the supervisor keeps the old. Raise the
 * first number with any change to what the two say to each other. The second is the version of V8's format.
 */
const PROTOCOL = `1.${serialize(null)[1]}`;

/** The descriptor of a worker's pipe to its supervisor. 3 is the channel of `node:cluster`. */
export const PIPE_FD = 4;

export function environmentOfWorker(index: number): Record<string, string> {
  return { [VARIABLE]: `${process.pid} ${index} ${PROTOCOL}` };
}

/** The programs that a worker starts inherit the variable, so it names the process whose children it is meant for. */
function read(): string[] | undefined {
  const [supervisor, ...rest] = process.env[VARIABLE]?.split(" ") ?? [];
  return supervisor === `${process.ppid}` ? rest : undefined;
}

export function isWorker(): boolean {
  return read() !== undefined;
}

/** Throws if this worker and its supervisor would not understand each other. */
export function workerIndex(): number {
  const [index, protocol] = read() ?? [];
  if (protocol === PROTOCOL) return Number(index);
  const cause = "This version of Hubwire or Node cannot work under the supervisor that is running.";
  throw localError("NOT_IMPLEMENTED", `${cause} Stop the supervisor and start it again, instead of sending SIGHUP.`);
}
