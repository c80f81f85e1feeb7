import type { ViewStorage } from "@contrail-es/event";
import type { InFlightTracker, Logger, Watchdog } from "@contrail-es/runtime";
import type { Registry } from "../registry/registry.js";

/** What subscriptions and views need from the app that runs them. */
export interface SubscriptionContext {
  readonly namespace: string;
  readonly logger: Logger;
  readonly timeoutMs: number;
  /** The namespace's registry, or with `shared` false one for this app alone. */
  registry(shared: boolean): Promise<Registry>;
  /** Where views go by default. */
  defaultStorage(): Promise<ViewStorage>;
  /** Counts callers' work. */
  readonly calls: InFlightTracker;
  readonly watchdog: Watchdog;
}
