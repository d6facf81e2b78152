import { connect } from "hubwire/client";
import { messagePack } from "hubwire/messagepack";
import { demo } from "./contract.js";

export async function talk(url: string, binary: boolean) {
  const hub = connect(demo, url, binary ? { protocol: messagePack } : {});
  const heard = new Promise<string>((resolve) => hub.on.said(resolve));

  const sum: number = await hub.server.add(2, 3);
  const counted: number[] = [];
  for await (const n of hub.server.count(3)) counted.push(n);
  await hub.server.say("Hello");

  const answers = { sum, counted, heard: await heard };
  await hub.close();
  return answers;
}

/** Never called. Declarations that had decayed to `any` would compile everything above, but not this. */
export async function misuse(url: string) {
  const hub = connect(demo, url);
  // @ts-expect-error: the contract has no such method
  await hub.server.subtract(2, 3);
  // @ts-expect-error: the arguments are numbers
  await hub.server.add("2", 3);
}
