import { version } from "react";
import { checkPeer } from "../../contract/peer-version.js";

export function checkReact(): void {
  // The experimental builds are version 0.0.0, and newer than any release.
  const isRecent = Number.parseInt(version, 10) >= 18 || version.startsWith("0.0.0-");
  checkPeer(isRecent, "hubwire/react", "React 18", version);
}
