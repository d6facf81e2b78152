// These mirror config.schema.json, which is what a config is checked against.

/** A dashboard's config file. */
export interface Config {
  readonly $schema?: string | undefined;
  /** The version of the format. Default: 1, which is the only one. */
  readonly version?: 1 | undefined;
  readonly title?: string | undefined;
  /** How much of a live source the page shows at first. */
  readonly windowMs?: number | undefined;
  readonly panels?: readonly PanelConfig[] | undefined;
  /** Whether series that no panel shows lay themselves out below. Default: only if there are no panels. */
  readonly others?: boolean | undefined;
  readonly deviceTypes?: Readonly<Record<string, DeviceType>> | undefined;
}

/** How a panel draws its series. */
export type PanelType = "line" | "area" | "gauge" | "bars" | "figure" | "status";

/** One panel of a config. */
export interface PanelConfig {
  readonly title?: string | undefined;
  /** Default: `line`. */
  readonly type?: PanelType | undefined;
  /** Required, except in a status panel, which shows all devices without it. */
  readonly series?: readonly Selector[] | undefined;
  readonly unit?: string | undefined;
  readonly min?: number | undefined;
  readonly max?: number | undefined;
  readonly thresholds?: Thresholds | undefined;
  /** Shows counters as their growth per second. */
  readonly rate?: boolean | undefined;
}

/** A name, or conditions that must all hold. In each text, `*` stands for anything. */
export type Selector =
  | string
  | {
      readonly name?: string | undefined;
      readonly source?: string | undefined;
      readonly labels?: Readonly<Record<string, string>> | undefined;
    };

/** The values beyond which a series is in warning or alarm. */
export interface Thresholds {
  readonly warnAbove?: number | undefined;
  readonly alarmAbove?: number | undefined;
  readonly warnBelow?: number | undefined;
  readonly alarmBelow?: number | undefined;
}

/** What the devices of one type have in common: units, thresholds, and how long they may be silent. */
export interface DeviceType {
  /** Patterns for the ids of devices that have this type without registering it. */
  readonly devices?: readonly string[] | undefined;
  /** After this long with no point, a device shows "no data". Default: 30,000. */
  readonly silenceMs?: number | undefined;
  /** By name. */
  readonly series?:
    | Readonly<Record<string, { readonly unit?: string | undefined; readonly thresholds?: Thresholds | undefined }>>
    | undefined;
}
