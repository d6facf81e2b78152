// A program for Bun or Deno. It prints the reference hub's URL, and closes when its input ends.
import { referenceServer } from "../../fixtures/reference-hub/hub.js";

const server = referenceServer();
console.log(`${(await server.listen()).url}/hub`);
process.stdin.on("end", () => server.close()).resume();
