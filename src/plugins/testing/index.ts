export { type RecordingCall, type RecordingOptions, recordingCall, type Sent } from "./recording-call.js";
export { standIn } from "./stand-in.js";
export type { TestClient, TestClientOptions } from "./test-client.js";
export { type TestHub, testHub } from "./test-hub.js";
