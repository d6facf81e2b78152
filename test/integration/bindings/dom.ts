import { Window } from "happy-dom";

// Only these, since all of happy-dom's globals would also replace fetch. React looks for them when it is loaded.
const window = new Window();
Object.assign(globalThis, { window, document: window.document });
if (!globalThis.navigator) Object.assign(globalThis, { navigator: window.navigator });
