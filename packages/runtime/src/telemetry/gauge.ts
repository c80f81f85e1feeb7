import type { Attributes } from "@opentelemetry/api";

/** One reading of a gauge. */
export type Reading = readonly [value: number, labels?: Attributes];
