export type { Registration, SourceKind } from "./catalog/records.js";
export { loadConfig } from "./config/load.js";
export type { Config, DeviceType, PanelConfig, PanelType, Selector, Thresholds } from "./config/types.js";
export {
  type Changes,
  type DeviceInfo,
  dashboardContract,
  type Overview,
  type Selection,
  type SeriesInfo,
  type SeriesWindow,
  type SourceInfo,
  type Status,
  type WindowRequest,
  type WindowResult,
} from "./contract.js";
export type { Dashboard } from "./dashboard.js";
export type { Chunk, Columns } from "./history/format.js";
export { pointsOf } from "./history/points.js";
export type { DashboardRetain } from "./history/tiers.js";
export { ingestContract, type PointInput, type UploadReport } from "./ingest.js";
export { applyChanges } from "./layout/changes.js";
export { mountDashboard } from "./mount.js";
export type { Access, DashboardOptions } from "./options.js";
export type { Labels, Point } from "./point.js";
export type { Source, SourceOptions } from "./source.js";
