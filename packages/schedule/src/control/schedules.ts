import type { Leases } from "@contrail-es/leases";
import { type CallRunner, type Clock, ContrailError, checkName, type Wait } from "@contrail-es/runtime";
import { checkScheduleName } from "../definition.js";
import { type Change, endOccurrence, pause, resume } from "../progress/changes.js";
import type { ErrorMessages } from "../progress/error-messages.js";
import { occurrenceId, type Progress } from "../progress/progress.js";
import { noSuchSchedule, type ProgressStore } from "../progress/progress-store.js";
import { roleOf } from "../running/presence.js";
import type { Schedules } from "../schedule.js";
import { statusOf } from "./status.js";

/** What it takes to inspect and steer schedules. */
export interface ControlServices {
  readonly store: ProgressStore;
  readonly messages: ErrorMessages;
  readonly clock: Clock;
  readonly call: CallRunner;
  leases(): Promise<Leases>;
  /** Tells this process's runner of a change, so that it need not wait for its next poll. */
  onChanged(name: string): Promise<void> | undefined;
}

/** The schedules of a namespace, from what is stored about them. It needs none of their code. */
export function createSchedules(services: ControlServices): Schedules {
  const { store, messages, clock, call } = services;

  async function currentLeases(wait: Wait): Promise<Leases> {
    const leases = await services.leases();
    await leases.refresh(wait);
    return leases;
  }

  /** Gives whether anything changed. */
  async function change(
    name: string,
    decide: (progress: Progress) => Change | undefined,
    wait: Wait,
  ): Promise<boolean> {
    const { before, after } = await store.update(name, (progress) => progress && decide(progress), wait);
    if (!before) throw noSuchSchedule(name);
    await services.onChanged(name);
    return after !== before;
  }

  return {
    list: (options = {}) =>
      call("list", options, [], async (wait) => {
        const names = (await store.names(wait)).sort();
        if (names.length === 0) return [];
        const leases = await currentLeases(wait);
        const statuses = names.map(async (name) => {
          const progress = await store.read(name, wait);
          return progress ? statusOf(name, progress, { leases, messages }, wait) : [];
        });
        return (await Promise.all(statuses)).flat();
      }),

    get(name) {
      checkScheduleName(name);
      return {
        name,
        status: (options = {}) =>
          call("status", options, [], async (wait) => {
            const [progress, leases] = await Promise.all([store.read(name, wait), currentLeases(wait)]);
            if (!progress) throw noSuchSchedule(name);
            return statusOf(name, progress, { leases, messages }, wait);
          }),
        pause: (options = {}) => call("pause", options, [], async (wait) => void (await change(name, pause, wait))),
        resume: (options = {}) =>
          call("resume", options, [], async (wait) => {
            await change(name, (progress) => resume(progress, clock.now()), wait);
          }),
        discard: (id, options = {}) =>
          call("discard", options, [], (wait) => {
            checkName("The occurrence's id", id, 512);
            const discard = (progress: Progress): Change | undefined =>
              progress.current && occurrenceId(name, progress.current.dueAt) === id
                ? endOccurrence(progress, progress.current, "discarded", clock.now())
                : undefined;
            return change(name, discard, wait);
          }),
      };
    },

    drop: (name, options = {}) =>
      call("drop", options, [], async (wait) => {
        checkScheduleName(name);
        const owners = (await currentLeases(wait)).members(roleOf(name)).map(({ owner }) => owner);
        if (owners.length > 0) {
          const message = `The schedule ${name} is still run by ${owners.join(", ")}. Stop it there before you drop it.`;
          throw new ContrailError("INVALID_INPUT", message);
        }
        await messages.remove(name, wait);
        await change(name, () => ({ type: "Dropped", progress: undefined }), wait);
      }),
  };
}
