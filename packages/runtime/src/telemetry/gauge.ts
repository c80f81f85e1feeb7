import type { Attributes } from "@opentelemetry/api";

/** One reading of a gauge. */
export type GaugeReading = readonly [value: number, labels?: Attributes];
