import type { AggregateDefinition } from "@contrail-es/aggregate";
import type { Clock, WaitOptions } from "@contrail-es/runtime";
import type { DeliveryOptions, EventFrom, StartAt, Subscription } from "@contrail-es/subscription";

/** The options of `app.workflow`. */
export interface WorkflowOptions<From extends readonly AggregateDefinition[] = readonly AggregateDefinition[]>
  extends DeliveryOptions<EventFrom<From>> {
  /** Where to begin if it has never run on this history. Defaults to `"beginning"`, so it acts on all past events too. */
  readonly start?: StartAt | undefined;
  /** Says that this is a rollback from that higher version, whose events it may then pass over. Otherwise it waits for it. */
  readonly rollbackFrom?: number | undefined;
  /** The time that its timers go by. Defaults to the app's clock. */
  readonly clock?: Clock | undefined;
}

/** One instance of a workflow. One that has handled nothing has its initial state and version 0. */
export interface WorkflowInstance<State = unknown> {
  readonly state: State;
  /** How many steps its history has. */
  readonly version: number;
  /** When each timer that is set falls due. */
  readonly timers: Readonly<Record<string, Date>>;
}

/** A workflow that this process runs. `waitFor` also waits for the commands that the events led to. */
export interface Workflow<State = unknown> extends Subscription {
  /**
   * An instance as it is now, whichever process runs it.
   *
   * @example
   * ```ts
   * declare const expiry: import("contrail-es").Workflow<{ expired: boolean }>;
   * const { state, timers } = await expiry.load("order-1");
   * console.log(state.expired, timers.expire);
   * ```
   */
  load(key: string, options?: WaitOptions): Promise<WorkflowInstance<State>>;
}
