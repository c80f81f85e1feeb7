import type { WaitOptions } from "@contrail-es/runtime";

/** The options of `app.schedule`. */
export interface ScheduleOptions {
  /** Its progress is stored under this name, and the ids of its occurrences are made from it. */
  readonly name: string;
  /** Five fields from the minute to the weekday, six with the second in front, or a nickname such as `@daily`. */
  readonly cron: string;
  /** An IANA name such as `Europe/Berlin`. Defaults to `UTC`, whatever the zone of the machine. */
  readonly timeZone?: string | undefined;
  /** Which occurrences to run of those that fell due while it was paused or no process ran it. Defaults to `"latest"`. */
  readonly missed?: "latest" | "all" | "skip" | undefined;
  /** Only processes with the highest version ever registered run it. Defaults to 1. */
  readonly version?: number | undefined;
  /** How long one attempt may take, in real time. Defaults to an hour. */
  readonly timeoutMs?: number | undefined;
  /** The pause after a failed attempt, on the app's clock. It doubles, by default from a second to ten minutes. */
  readonly backoff?:
    | { readonly firstDelayMs?: number | undefined; readonly maxDelayMs?: number | undefined }
    | undefined;
}

/** What a schedule's handler is called with. */
export interface Occurrence {
  /** A UUID that is the same at each attempt. Give each write the command id `${id}:${item}`. */
  readonly id: string;
  /** When it fell due, which may be long ago. */
  readonly dueAt: Date;
  /** Counts the attempts at this occurrence, from 1. */
  readonly attempt: number;
  /** A fencing token for other systems: greater than that of every earlier attempt of this schedule. */
  readonly token: number;
  /** Aborts when the attempt must end: on a timeout, a lost lease, `discard`, `stop` or `close`. */
  readonly signal: AbortSignal;
}

/** Where a schedule stands, across all processes. */
export interface ScheduleStatus {
  readonly name: string;
  readonly cron: string;
  readonly timeZone: string;
  readonly missed: "latest" | "all" | "skip";
  readonly version: number;
  /** `"stuck"` from an occurrence's first failure until it succeeds or is discarded. `"stopped"` if no process runs it. */
  readonly state: "waiting" | "running" | "stuck" | "paused" | "stopped";
  /** How many live processes have this version. */
  readonly processes: number;
  /** When the first occurrence that has not begun is due. It is in the past if the schedule is behind. */
  readonly nextRunAt: Date | undefined;
  /** The occurrence that has begun and is not done. `owner` is the process that is making an attempt now. */
  readonly current:
    | {
        readonly id: string;
        readonly dueAt: Date;
        readonly attempts: number;
        readonly startedAt: Date;
        readonly retryAt: Date | undefined;
        readonly owner: string | undefined;
      }
    | undefined;
  /** The last occurrence that is done. */
  readonly lastRun:
    | {
        readonly id: string;
        readonly dueAt: Date;
        readonly attempts: number;
        readonly endedAt: Date;
        readonly outcome: "succeeded" | "discarded";
      }
    | undefined;
  /** The last failure, even if a later attempt succeeded. */
  readonly lastError:
    | { readonly message: string; readonly dueAt: Date; readonly attempt: number; readonly at: Date }
    | undefined;
}

/** A schedule that this process runs. All but `stop` act on every process. */
export interface Schedule extends AsyncDisposable {
  readonly name: string;
  /**
   * Its next and last run, and its last error.
   *
   * @example
   * ```ts
   * declare const invoices: import("contrail-es").Schedule;
   * const { state, nextRunAt, lastError } = await invoices.status();
   * ```
   */
  status(options?: WaitOptions): Promise<ScheduleStatus>;
  /**
   * Lets no attempt begin until `resume`, even after a restart. An attempt that is running goes on.
   *
   * @example
   * ```ts
   * declare const invoices: import("contrail-es").Schedule;
   * await invoices.pause();
   * ```
   */
  pause(options?: WaitOptions): Promise<void>;
  /**
   * Ends a pause. A stuck occurrence is tried at once, and `missed` decides about those that are due and have not begun.
   *
   * @example
   * ```ts
   * declare const invoices: import("contrail-es").Schedule;
   * await invoices.resume();
   * ```
   */
  resume(options?: WaitOptions): Promise<void>;
  /**
   * Gives up the current occurrence for good, so that later ones can run. Gives `false` if `id` is not the current one.
   *
   * @example
   * ```ts
   * declare const invoices: import("contrail-es").Schedule;
   * const { state, current } = await invoices.status();
   * if (state === "stuck" && current) await invoices.discard(current.id);
   * ```
   */
  discard(id: string, options?: WaitOptions): Promise<boolean>;
  /**
   * Stops running it in this process. Aborts the signal of a running handler, and waits for the handler to return.
   *
   * @example
   * ```ts
   * declare const invoices: import("contrail-es").Schedule;
   * await invoices.stop();
   * ```
   */
  stop(options?: WaitOptions): Promise<void>;
  /**
   * Stops it here, and removes it with its progress and its version. No other process may be running it.
   *
   * @example
   * ```ts
   * declare const invoices: import("contrail-es").Schedule;
   * await invoices.drop();
   * ```
   */
  drop(options?: WaitOptions): Promise<void>;
}

/** Every schedule of a namespace, for tools that inspect and steer them without their code. Not public. */
export interface Schedules {
  /** The status of each, by name. */
  list(options?: WaitOptions): Promise<ScheduleStatus[]>;
  /** One by its name. A name that does not exist fails on first use. */
  get(name: string): Pick<Schedule, "name" | "status" | "pause" | "resume" | "discard">;
  /** Removes a schedule that no process is running. */
  drop(name: string, options?: WaitOptions): Promise<void>;
}
