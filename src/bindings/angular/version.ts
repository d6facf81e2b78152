import { VERSION } from "@angular/core";
import { checkPeer } from "../../contract/peer-version.js";

/** This covers NgRx too, since each of its major versions installs only beside the same one of Angular. */
export function checkAngular(entry = "hubwire/angular"): void {
  checkPeer(Number(VERSION.major) >= 20, entry, "Angular 20", VERSION.full);
}
