import { currentCause, type KeyValue } from "@contrail-es/event";
import type { Leases } from "@contrail-es/leases";
import {
  type CallRunner,
  ContrailError,
  checkFunction,
  checkOptions,
  closedError,
  Deadline,
  type GaugeReading,
  WAIT_OPTIONS,
  type Wait,
  type WaitOptions,
  waitFrom,
  withTimeout,
} from "@contrail-es/runtime";
import type { Commits } from "@contrail-es/store";
import { createSchedules } from "./control/schedules.js";
import { definitionFrom, type ScheduleDefinition } from "./definition.js";
import { isRescheduled, register } from "./progress/changes.js";
import { ErrorMessages } from "./progress/error-messages.js";
import { nextDueAt, type Progress } from "./progress/progress.js";
import { ProgressStore } from "./progress/progress-store.js";
import { Presence, roleOf } from "./running/presence.js";
import { type RunnerServices, ScheduleRunner } from "./running/schedule-runner.js";
import type { Occurrence, Schedule, ScheduleOptions, Schedules } from "./schedule.js";

/** The key under which an app holds its `Schedules`. */
export const SCHEDULES: unique symbol = Symbol.for("contrail-es.schedules");

/** An app's schedules, to inspect and steer without their code. Not public. */
export function schedulesOf(app: object): Schedules {
  return (app as { [SCHEDULES]: Schedules })[SCHEDULES];
}

/** What an app supplies to its schedules. */
export interface ScheduleHostSettings extends Omit<RunnerServices, "store" | "messages"> {
  readonly commits: Commits;
  readonly call: CallRunner;
  leases(): Promise<Leases>;
  /** Holds the messages of errors. */
  bucket(): Promise<KeyValue>;
}

/** The schedules that one app runs. */
export class ScheduleHost {
  readonly schedules: Schedules;
  readonly #services: RunnerServices & ScheduleHostSettings;
  /** By name. A schedule that is being registered has no runner yet. */
  readonly #runners = new Map<string, ScheduleRunner | undefined>();
  #isClosing = false;

  constructor(settings: ScheduleHostSettings) {
    const [store, messages] = [new ProgressStore(settings.commits), new ErrorMessages(settings.bucket)];
    this.#services = { ...settings, store, messages };
    this.schedules = createSchedules({ ...this.#services, onChanged: (name) => this.#runners.get(name)?.refresh() });
  }

  get isIdle(): boolean {
    return this.#runners.size === 0;
  }

  schedule(options: ScheduleOptions, handler: (occurrence: Occurrence) => unknown): Promise<Schedule> {
    return this.#services.call("schedule", {}, [], async (wait) => {
      const definition = definitionFrom(options, this.#services.clock.now());
      checkFunction("The schedule's handler", handler);
      const { name } = definition;
      if (this.#runners.has(name))
        throw new ContrailError("INVALID_INPUT", `This app already runs the schedule ${name}. Stop that one first.`);
      this.#runners.set(name, undefined);
      return this.#start(definition, handler, wait).catch((error: unknown) => {
        this.#runners.delete(name);
        throw error;
      });
    });
  }

  /** For each schedule that runs here, the seconds since its oldest occurrence that is not done fell due. */
  async delays(wait: Wait): Promise<GaugeReading[]> {
    const { store, clock } = this.#services;
    const readings = Array.from(this.#runners.keys(), async (name): Promise<GaugeReading[]> => {
      const progress = await store.read(name, wait).catch(() => undefined);
      if (!progress) return [];
      const dueAt = progress.current?.dueAt ?? nextDueAt(progress) ?? Infinity;
      return [[Math.max(0, clock.now() - dueAt) / 1_000, { "contrail.schedule": name }]];
    });
    return (await Promise.all(readings)).flat();
  }

  /** Stops every schedule, and waits for their handlers. Their roles end with the app's lease. */
  async close(deadline: Wait): Promise<void> {
    this.#isClosing = true;
    const stopped = Array.from(this.#runners, ([name, runner]) => {
      const stopping = runner?.stop(closedError());
      return isInHandlerOf(name) ? undefined : stopping;
    });
    await withTimeout(Promise.all(stopped), deadline, closedError).finally(() => {
      for (const runner of this.#runners.values()) runner?.abandon(closedError());
    });
  }

  async #start(
    definition: ScheduleDefinition,
    handler: (occurrence: Occurrence) => unknown,
    wait: Wait,
  ): Promise<Schedule> {
    const { name, stored } = definition;
    const leases = await this.#services.leases();
    const presence = new Presence(name, stored.version, leases, this.#services.clock);
    const runner = new ScheduleRunner(definition, handler, leases, presence, this.#services);
    try {
      if (this.#isClosing) throw closedError();
      // Announced first, so that `drop` is refused from before the schedule is stored.
      await presence.announce(wait);
      const progress = await this.#register(definition, wait);
      if (this.#isClosing) throw closedError();
      this.#runners.set(name, runner);
      runner.start(progress);
    } catch (error) {
      await Promise.all([runner.stop(closedError()), presence.withdraw({ timeoutMs: 1 })]);
      throw error;
    }

    let stopping: Promise<unknown> | undefined;
    const stop = async (options: WaitOptions = {}): Promise<void> => {
      checkOptions("stop", options, WAIT_OPTIONS);
      const deadline = new Deadline(waitFrom(options, this.#services.timeoutMs));
      stopping ??= Promise.all([
        runner.stop(new ContrailError("CLOSED", `This process has stopped running the schedule ${name}.`)),
        presence.withdraw(deadline),
      ]).then(() => this.#runners.delete(name));
      if (isInHandlerOf(name)) return;
      const message = `The handler of the schedule ${name} has not returned, though its signal has aborted.`;
      await withTimeout(stopping, deadline, () => new ContrailError("TIMEOUT", message));
    };
    const drop = async (options: WaitOptions = {}): Promise<void> => {
      await stop(options);
      await leases.announced(waitFrom(options, this.#services.timeoutMs));
      await this.schedules.drop(name, options);
    };
    return { ...this.schedules.get(name), stop, drop, [Symbol.asyncDispose]: () => stop() };
  }

  async #register({ name, stored }: ScheduleDefinition, wait: Wait): Promise<Progress | undefined> {
    const { store, clock, logger } = this.#services;
    if (!(await store.read(name, wait))) await store.addName(name, wait);
    const { before, after } = await store.update(name, (progress) => register(progress, stored, clock.now()), wait);
    const warn = (message: string): void => logger.warn(`The schedule ${name} ${message}`, { schedule: name });
    if (before && before.version > stored.version) {
      warn(`has version ${before.version}, so this process, which has ${stored.version}, does not run it.`);
    } else if (before && after && isRescheduled(before, after)) {
      const dueAt = nextDueAt(before) ?? Infinity;
      if (dueAt <= after.through)
        warn(
          `has changed, and skips what was due by "${before.cron}" from ${new Date(dueAt).toISOString()} until now.`,
        );
      if (before.version === after.version)
        warn("has changed, but its version has not. A process with the old code would change it back when it starts.");
    }
    return after;
  }
}

/** A handler that waited for its own schedule to stop would wait for ever. */
function isInHandlerOf(name: string): boolean {
  return currentCause()?.handler === roleOf(name);
}
