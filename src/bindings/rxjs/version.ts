import * as rxjs from "rxjs";
import { checkPeer } from "../../contract/peer-version.js";

/** RxJS does not say its version. Its main entry has had the operators since 7.2. */
export function checkRxjs(): void {
  checkPeer(rxjs.takeUntil !== undefined, "hubwire/rxjs", "RxJS 7.2");
}
