// Compares what the shapes of `hubwire/dotnet` make of a value in MessagePack.
import type { Conversion } from "../read-contracts/model.js";
import { type Alternative, valuesOf } from "./alternatives.js";
import type { Difference, Wording } from "./difference.js";

export function compareConversions(sent: Alternative, accepted: Alternative, wording: Wording): Difference[] {
  const [own, theirs] = [sent, accepted].map((it) => valuesOf<Conversion>(it, "x-conversion")[0]);
  // Each of these shapes also reads a value that was sent with no shape. A custom one is compared as a hidden rule.
  if (!own || sent.type === "null" || own.name === "custom") return [];
  // An enum whose values are its names is sent as if it had no shape.
  if (!theirs && own.name === "enumeration" && own.keys?.every(([key, value]) => key === value)) return [];
  if (own.name !== theirs?.name) {
    const text = `the shape ${wording.changed(own.name, theirs?.name ?? "none")}`;
    // Only a .NET peer puts a number in quotes, and the contract does not say whether there is one.
    if (own.name === "quoted") return [{ verdict: "unknown", text }];
    return [{ verdict: "breaks", text: `${text}, which matters to MessagePack` }];
  }
  if (own.settings !== theirs.settings)
    return [{ verdict: "unknown", text: `the settings of its ${own.name} changed` }];

  const meanings = new Map(theirs.keys);
  return (own.keys ?? []).flatMap(([key, meaning]): Difference[] => {
    const other = meanings.get(key);
    const isSent = !sent.constant || sent.constant === JSON.stringify(meaning);
    // A property that the receiver does not know is dropped, as it is in JSON.
    const isDropped = own.name === "fields" && other === undefined && ![...meanings.values()].includes(meaning);
    if (other === meaning || !isSent || isDropped) return [];
    const change =
      other === undefined ? wording.onlySender : wording.changed(JSON.stringify(meaning), JSON.stringify(other));
    return [
      {
        verdict: "breaks",
        text: `the ${own.name === "fields" ? "key" : "member"} ${key} of its ${own.name} ${change}`,
      },
    ];
  });
}
