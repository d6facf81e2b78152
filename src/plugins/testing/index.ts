export { type RecordingCall, type RecordingOptions, recordingCall, type Sent } from "./recording-call.js";
export { standIn } from "./stand-in.js";
export { type BrokerSuiteOptions, brokerSuite } from "./suites/broker-suite.js";
export { type StoreFixture, type StoreSuiteOptions, storeSuite } from "./suites/store-suite.js";
export type { SuiteTest } from "./suites/suite.js";
export type { TestClient, TestClientOptions } from "./test-client.js";
export { type TestHub, testHub } from "./test-hub.js";
