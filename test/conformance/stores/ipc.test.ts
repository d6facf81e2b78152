import { memoryStore } from "hubwire/server";
import { onTestFinished } from "vitest";
import { testSupervisor } from "../../support/ipc.js";
import { testStore } from "./suite.js";

function start() {
  const store = memoryStore();
  const supervisor = testSupervisor({ store });
  onTestFinished(supervisor.close);
  return supervisor;
}

testStore("supervisor's", () => {
  let supervisor = start();
  return { open: () => supervisor.addWorker().store, wipe: () => (supervisor = start()) };
});
