import { aggregateName, checkAggregateId, checkAggregateType, type Log, positionAt } from "@contrail-es/event";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import { type Commit, history, parseCommit, type StoredEvent } from "@contrail-es/store";
import { instanceTypeOf, type OpenCall, type Step } from "@contrail-es/workflow";
import { entriesOf, NO_STEP, type StepEntry } from "./step-entries.js";
import { readStep, type StepReading } from "./stored-step.js";

/** An open call, and what it waits for. */
export interface PendingCall {
  readonly callId: string;
  readonly activity: string;
  readonly attempts: number;
  readonly phase: "waiting" | "started" | "retrying" | "answered";
  /** When the attempt that has started times out, or when the next is due. */
  readonly until: string | undefined;
  readonly cancelled: boolean;
}

/** An instance as its last step has it. Only `problem` is known if that step cannot be read. */
export interface InstanceSummary {
  readonly workflow: string;
  readonly key: string;
  readonly version: number;
  readonly status?: "running" | "ended" | "cancelled";
  readonly state?: unknown;
  /** The instance has met personal data, so its state is not stored. */
  readonly personal?: boolean;
  /** The earliest first. */
  readonly timers?: readonly { readonly timer: string; readonly dueAt: string }[];
  readonly calls?: readonly PendingCall[];
  readonly commands?: readonly {
    readonly aggregateType: string;
    readonly aggregateId: string;
    readonly command: string;
  }[];
  /** A request to cancel it waits for a process to carry it out. */
  readonly cancelRequested: boolean;
  readonly problem?: string | undefined;
}

/** A step in a timeline. */
export interface TimelineStep {
  readonly version: number;
  readonly position: string;
  readonly time: string;
  readonly type: string;
  readonly entries: readonly StepEntry[];
  readonly problem?: string | undefined;
}

/** The last commit of an instance, which must exist. */
export async function findInstance(log: Log, workflow: string, key: string, wait: Wait): Promise<Commit> {
  const type = instanceTypeOf(workflow);
  checkAggregateType(type);
  checkAggregateId(key);
  const entry = await log.last(type, key, wait);
  if (entry) return parseCommit(entry);
  await log.confirmAbsent?.(type, key, wait);
  const message = `There is no instance ${aggregateName(workflow, key)}. The workflow's name and the key must match exactly.`;
  throw new ContrailError("INVALID_INPUT", message);
}

/** Where an instance stands, and what it waits for. */
export function summaryOf(
  workflow: string,
  { aggregateId: key, version, events }: Commit,
  cancelRequested: boolean,
): InstanceSummary {
  const { read, problem } = readStep(events.at(-1) as StoredEvent, (step) => ({
    status: step.status ?? ("running" as const),
    state: step.state,
    personal: step.stateAt !== undefined,
    timers: Object.entries(step.timers)
      .map(([timer, dueAt]) => ({ timer, dueAt }))
      .sort((a, b) => Date.parse(a.dueAt) - Date.parse(b.dueAt)),
    calls: (step.calls ?? []).map(pendingCall),
    commands: step.commands.map(({ aggregateType, aggregateId, command }) => ({ aggregateType, aggregateId, command })),
  }));
  return { workflow, key, version, ...read, cancelRequested, problem };
}

function pendingCall({ id, activity, attempts, deadline, retryAt, outcomeAt, cancelled }: OpenCall): PendingCall {
  const call = { callId: id, activity, attempts, cancelled: cancelled === true };
  if (outcomeAt !== undefined) return { ...call, phase: "answered", until: undefined };
  if (deadline) return { ...call, phase: "started", until: deadline };
  return retryAt && !cancelled
    ? { ...call, phase: "retrying", until: retryAt }
    : { ...call, phase: "waiting", until: undefined };
}

/** All that an instance waits for, in words. */
export function pendingTexts(instance: InstanceSummary): PendingText[] {
  const { timers = [], calls = [], commands = [], status, cancelRequested } = instance;
  const cancel = {
    kind: "request",
    name: "cancel",
    text: "carried out once the workflow runs and is not paused or blocked",
  };
  return [
    ...(cancelRequested && status === "running" ? [cancel] : []),
    ...commands.map(({ aggregateType, aggregateId, command }) => {
      return { kind: "command", name: command, text: `to ${aggregateType} ${aggregateId}, not known to be done` };
    }),
    ...calls.map((call) => ({
      kind: "call",
      name: call.activity,
      text: phaseText(call),
      at: call.until,
      id: call.callId,
    })),
    ...timers.map(({ timer, dueAt }) => ({ kind: "timer", name: timer, text: "due at", at: dueAt })),
  ];
}

/** Something that an instance waits for. The time `at` ends the `text`. */
export interface PendingText {
  readonly kind: string;
  readonly name: string;
  readonly text: string;
  readonly at?: string | undefined;
  readonly id?: string;
}

function phaseText({ phase, attempts, cancelled }: PendingCall): string {
  if (phase === "answered") return "has an outcome, which its handler has yet to take";
  if (phase === "started") return `${cancelled ? "cancelled, " : ""}attempt started, times out at`;
  if (phase === "retrying") return `attempt ${attempts + 1} is due at`;
  return cancelled ? "cancelled, gets no further attempt" : `waits for attempt ${attempts + 1}`;
}

/** The steps with versions `from` to `to`, oldest first, in batches. */
export async function* stepsOf(
  log: Log,
  head: Commit,
  { from, to }: { readonly from: number; readonly to: number },
  wait: Wait,
): AsyncGenerator<TimelineStep[]> {
  if (from > head.version) return;
  let before: Step | undefined = NO_STEP;
  // What a step changed shows only beside the step before.
  for await (const commits of history(log, head, { from: Math.max(1, from - 1), to }, wait)) {
    const steps: TimelineStep[] = [];
    for (const { events, firstVersion, sequence } of commits) {
      for (const [index, event] of events.entries()) {
        const version = firstVersion + index;
        const { read: entries = [], problem }: StepReading<StepEntry[]> = readStep(event, (step) =>
          entriesOf(step, before, log.id),
        );
        before = problem === undefined ? (event.data as Step) : undefined;
        if (version < from || version > to) continue;
        const { time, type } = event;
        steps.push({ version, position: positionAt(sequence, index), time, type, entries, problem });
      }
    }
    yield steps;
  }
}
