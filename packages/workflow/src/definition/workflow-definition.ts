import type { AggregateDefinition, CommandOf, RejectionOf } from "@contrail-es/aggregate";
import type { Metadata } from "@contrail-es/event";
import type { InputArguments, OutputOf } from "@contrail-es/runtime";
import type { EventFrom, EventOfType } from "@contrail-es/subscription";
import type { ActivityDefinition, ActivityFailure, AnsweredCall } from "./activity-definition.js";

/** What a workflow's handler can decide on. Nothing happens until the handler has returned and its step is stored. */
export interface WorkflowActions<To extends AggregateDefinition = AggregateDefinition, Timer extends string = string> {
  /** The instance's key. */
  readonly key: string;
  /** The time of this step, by the workflow's clock. */
  readonly now: Date;
  /**
   * Issues a command, which takes effect once. Commands run in order, and a rejection drops those after it.
   *
   * @example
   * ```ts
   * import { defineAggregate, type WorkflowActions } from "contrail-es";
   * import { z } from "zod";
   *
   * const Stock = defineAggregate({
   *   name: "stock",
   *   events: { Reserved: z.number() },
   *   commands: { reserve: z.number() },
   *   initial: () => 0,
   *   evolve: { Reserved: (reserved, { data }) => reserved + data },
   *   decide: { reserve: (_reserved, data) => [{ type: "Reserved", data }] },
   * });
   * declare const actions: WorkflowActions<typeof Stock>;
   * actions.execute(Stock, "tea", "reserve", 2);
   * ```
   */
  execute<Definition extends To, Command extends keyof Definition["commands"] & string>(
    definition: Definition,
    id: string,
    command: Command,
    ...input: InputArguments<Definition["commands"][Command], [options?: { readonly metadata?: Metadata | undefined }]>
  ): void;
  /**
   * Sets a timer for a time, or for so many milliseconds from `now`. It replaces one of the same name.
   *
   * @example
   * ```ts
   * declare const actions: import("contrail-es").WorkflowActions;
   * actions.setTimer("expire", 15 * 60_000);
   * ```
   */
  setTimer(name: Timer, when: Date | number): void;
  /**
   * Removes a timer, if it is set.
   *
   * @example
   * ```ts
   * declare const actions: import("contrail-es").WorkflowActions;
   * actions.cancelTimer("expire");
   * ```
   */
  cancelTimer(name: Timer): void;
}

/** All that a handler is given: `WorkflowActions`, and the means to call activities and to end the instance. */
export interface StepActions<
  To extends AggregateDefinition = AggregateDefinition,
  Timer extends string = string,
  Activity extends ActivityDefinition = ActivityDefinition,
> extends WorkflowActions<To, Timer> {
  /**
   * Calls an activity, once this step's commands have succeeded. Its outcome comes to `onResult` or `onFailure`, with the
   * id that this returns. With a `subject`, its input and outcome are encrypted with that person's key.
   *
   * @example
   * ```ts
   * import type { ActivityDefinition, StepActions } from "contrail-es";
   * declare const actions: StepActions;
   * declare const Charge: ActivityDefinition;
   * const callId = actions.call(Charge, { cents: 500 });
   * ```
   */
  call<Definition extends Activity>(
    definition: Definition,
    ...input: InputArguments<Definition["input"], [options?: { readonly subject?: string | undefined }]>
  ): string;
  /**
   * Ends the instance: drops its timers, and makes it ignore events. Its commands and calls still go on.
   *
   * @example
   * ```ts
   * declare const actions: import("contrail-es").StepActions;
   * actions.end();
   * ```
   */
  end(): void;
}

/** A command of a workflow that its aggregate refused. */
export type RejectedCommand<To extends AggregateDefinition = AggregateDefinition> = To extends AggregateDefinition
  ? {
      readonly aggregateType: To["name"];
      readonly aggregateId: string;
      readonly command: CommandOf<To>;
    } & ReasonAndDetails<RejectionOf<To>>
  : never;

type ReasonAndDetails<Rejected> = Rejected extends { readonly reason: infer Reason; readonly details: infer Details }
  ? {
      readonly reason: Reason;
      /** What `reject` was given, unless that could hold personal data. */
      readonly details?: Details;
    }
  : never;

/** What `defineWorkflow` takes. Handlers give the next state, and must have no side effects. */
export interface WorkflowSpec<
  From extends readonly AggregateDefinition[],
  To extends readonly AggregateDefinition[],
  State,
  Handled extends EventFrom<From>["type"],
  Timer extends string,
  NextState = State,
  Activities extends readonly ActivityDefinition[] = [],
> {
  /** Its history is stored under the aggregate type `$workflow:<name>`, so it must never change. */
  readonly name: string;
  /** Raise it when `from` or the handled types change. Instances stay, and only the newest running version works. */
  readonly version?: number;
  /** The aggregates whose events it follows. */
  readonly from: From;
  /** The aggregates that it sends commands to. */
  readonly to?: To;
  /** The instance that an event is for, or `undefined` for none. */
  readonly key: NoInfer<(event: EventOfType<From, Handled>) => string | undefined>;
  /** An instance's state before its first event. */
  readonly initial: () => State;
  /** For each event type of interest, the state after it. */
  readonly on: {
    readonly [Type in Handled]: NoInfer<
      (
        state: State,
        event: EventOfType<From, Type>,
        actions: StepActions<To[number], Timer, Activities[number]>,
      ) => NextState
    >;
  };
  /** A handler for each timer that it may set. */
  readonly onTimer?: {
    readonly [Name in Timer]: NoInfer<
      (state: State, actions: StepActions<To[number], Timer, Activities[number]>) => NextState
    >;
  };
  /** Hears of a command that was rejected, and can make up for it. Without it a rejection is only recorded and logged. */
  readonly onRejected?: NoInfer<
    (
      state: State,
      rejected: RejectedCommand<To[number]>,
      actions: StepActions<To[number], Timer, Activities[number]>,
    ) => NextState
  >;
  /** The activities that it may call. */
  readonly activities?: Activities;
  /** For each activity, hears of a call that has succeeded. */
  readonly onResult?: NoInfer<{
    readonly [One in Activities[number] as One["name"]]?: (
      state: State,
      output: OutputOf<One["output"]>,
      actions: StepActions<To[number], Timer, Activities[number]> & AnsweredCall<OutputOf<One["input"]>>,
    ) => NextState;
  }>;
  /** For each activity, hears of a call that has failed for good. Without it a failure is only recorded and logged. */
  readonly onFailure?: NoInfer<{
    readonly [One in Activities[number] as One["name"]]?: (
      state: State,
      failure: ActivityFailure,
      actions: StepActions<To[number], Timer, Activities[number]> & AnsweredCall<OutputOf<One["input"]>>,
    ) => NextState;
  }>;
  /** Hears that the instance was cancelled, and can make up for what it has done. */
  readonly onCancel?: NoInfer<(state: State, actions: StepActions<To[number], Timer, Activities[number]>) => NextState>;
  /** Brings a stored state up to date: from its first form to the second, from that to the third, and so on. */
  readonly upcast?: NoInfer<readonly [] | readonly [...((old: never) => unknown)[], (old: never) => NextState]>;
  /** Gives each command the metadata of the event that it follows from, also by way of a timer or a call. */
  readonly inheritMetadata?: boolean;
}

/** A workflow, as `defineWorkflow` returns it. Without type arguments it stands for any workflow. */
export interface WorkflowDefinition<
  State = unknown,
  From extends readonly AggregateDefinition[] = readonly AggregateDefinition[],
  Activities extends readonly ActivityDefinition[] = readonly ActivityDefinition[],
> {
  readonly name: string;
  readonly version: number;
  readonly from: From;
  readonly activities?: Activities;
  readonly initial: () => State;
}
