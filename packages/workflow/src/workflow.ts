import type { AggregateDefinition } from "@contrail-es/aggregate";
import type { Clock, WaitOptions } from "@contrail-es/runtime";
import type { DeliveryOptions, EventFrom, StartAt, Subscription } from "@contrail-es/subscription";
import type { ActivityDefinition, ActivityReplacements } from "./definition/activity-definition.js";

/** The options of `app.workflow`. */
export interface WorkflowOptions<
  From extends readonly AggregateDefinition[] = readonly AggregateDefinition[],
  Activities extends readonly ActivityDefinition[] = readonly ActivityDefinition[],
> extends DeliveryOptions<EventFrom<From>> {
  /** Where to begin if it has never run on this history. Defaults to `"beginning"`, so it acts on all past events too. */
  readonly start?: StartAt | undefined;
  /** Says that this is a rollback from that higher version, whose events it may then pass over. Otherwise it waits for it. */
  readonly rollbackFrom?: number | undefined;
  /** The time that its timers go by. Defaults to the app's clock. */
  readonly clock?: Clock | undefined;
  /** Functions to run in place of the activities with these names, as in a test. */
  readonly activities?: ActivityReplacements<Activities[number]> | undefined;
}

/** One instance of a workflow. One that has handled nothing has its initial state and version 0. */
export interface WorkflowInstance<State = unknown> {
  readonly state: State;
  /** How many steps its history has. */
  readonly version: number;
  /** When each timer that is set falls due. */
  readonly timers: Readonly<Record<string, Date>>;
  /** Absent while it is running. */
  readonly status?: "ended" | "cancelled";
}

/** An instance is running from its first step until it has ended or is cancelled. */
export type InstanceStatus = "running" | "ended" | "cancelled";

/** The options of a workflow's `list`. */
export interface InstanceListOptions extends WaitOptions {
  /** Only the instances with this status. Defaults to all. */
  readonly status?: InstanceStatus | undefined;
  /** The most instances in a page, from 1 to 1,000. Defaults to 100. */
  readonly limit?: number | undefined;
  /** The cursor of the page before. */
  readonly cursor?: string | undefined;
}

/** An instance in a list. `load` gives its state. */
export interface ListedInstance extends Pick<WorkflowInstance, "version" | "timers"> {
  readonly key: string;
  readonly status: InstanceStatus;
  /** The time of its last step. */
  readonly updatedAt: Date;
}

/** One page of a workflow's instances. */
export interface InstancePage {
  readonly instances: ListedInstance[];
  /** Gives the next page, or is `undefined` if this is the last. */
  readonly cursor: string | undefined;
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

/** What `app.workflow` returns: a `Workflow` whose instances can also be listed, awaited and cancelled. */
export interface RunningWorkflow<State = unknown> extends Workflow<State> {
  /**
   * A page of the instances, in the order in which they began, whichever processes run them.
   *
   * @example
   * ```ts
   * declare const checkout: import("contrail-es").RunningWorkflow;
   * const { instances, cursor } = await checkout.list({ status: "running" });
   * console.log(instances.map(({ key }) => key));
   * if (cursor) console.log(await checkout.list({ status: "running", cursor }));
   * ```
   */
  list(options?: InstanceListOptions): Promise<InstancePage>;
  /**
   * Waits until an instance has ended or is cancelled, and its last commands and calls are done. It has no timeout unless
   * it is given one.
   *
   * @example
   * ```ts
   * declare const checkout: import("contrail-es").RunningWorkflow<{ receipt: string }>;
   * const { state, status } = await checkout.result("order-1");
   * ```
   */
  result(key: string, options?: WaitOptions): Promise<Required<WorkflowInstance<State>>>;
  /**
   * Cancels an instance, whichever process runs it. Gives `false` if it has ended, or has never begun. After a timeout the
   * request stands, and is carried out once the workflow runs.
   *
   * @example
   * ```ts
   * declare const checkout: import("contrail-es").RunningWorkflow;
   * if (!(await checkout.cancel("order-2"))) console.log("Too late.");
   * ```
   */
  cancel(key: string, options?: WaitOptions): Promise<boolean>;
}
