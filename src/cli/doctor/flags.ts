import type { HubFlags } from "../call/flags.js";

export interface DoctorFlags extends HubFlags {
  origin?: string;
  credentials: boolean;
  timeout: number;
}
