import type { HubTarget } from "../call/target.js";
import { Fault, type FaultName, FIXES } from "./faults.js";

/** Prints each check as it ends, and then each fault once, however many checks it failed. */
export class Report {
  readonly faults = new Map<FaultName, Fault>();

  constructor(
    private readonly target: HubTarget,
    private readonly print: (text: string) => void,
  ) {}

  line(mark: "ok" | "FAIL" | "skip", check: string, detail = ""): void {
    this.print(this.target.safe(`${mark.padEnd(5)} ${check}${detail && `: ${detail}`}`));
  }

  /** Runs a check, which may give a detail for its line, and says whether it passed. */
  async check(name: string, run: () => Promise<unknown>): Promise<boolean> {
    try {
      const detail = await run();
      this.line("ok", name, typeof detail === "string" ? detail : "");
      return true;
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      if (!this.faults.has(error.fault)) this.faults.set(error.fault, error);
      this.line("FAIL", name, error.fault);
      return false;
    }
  }

  conclude(): void {
    if (this.faults.size === 0) this.print("\nNo fault found.");
    for (const [name, { message }] of this.faults) {
      this.print(`\nFault: ${name}\n  Cause: ${this.target.safe(message)}\n  Fix: ${FIXES[name]}`);
    }
  }
}
