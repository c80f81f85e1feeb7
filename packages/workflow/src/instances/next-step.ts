/** Puts together the record of a step from what its handler decided. Nothing here does any I/O. */
import type { Metadata } from "@contrail-es/event";
import type { IssuedCall, OpenCall, StoredOutcome } from "../calls/call-records.js";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import type { StepDecision } from "./decide-step.js";
import type { Instance } from "./instance-store.js";
import { type EventLink, type IssuedCommand, type Step, type StepCause, type StepProgress, withCalls } from "./step.js";
import { stateVersionOf } from "./upcast-state.js";

/** All that goes into a step, besides the step before. */
export interface StepParts {
  readonly cause: StepCause;
  readonly decision: StepDecision;
  readonly issued: readonly IssuedCall[];
  readonly outcome: StoredOutcome | undefined;
  /** What its commands inherit. */
  readonly metadata: Metadata | undefined;
  readonly stateAt: number | undefined;
  readonly handled: EventLink | undefined;
  readonly before: number | undefined;
  readonly progress: StepProgress | undefined;
}

/** The step to store, and its commands with their inputs, which the step may lack. */
export function nextStep(
  workflow: CompiledWorkflow,
  instance: Instance,
  parts: StepParts,
): { step: Step; commands: IssuedCommand[] } {
  const { cause, decision, issued, outcome, metadata, stateAt, handled, before, progress } = parts;
  const commands = decision.commands.map((command) =>
    metadata ? { ...command, metadata: { ...metadata, ...command.metadata } } : command,
  );
  const status = instance.step.status ?? ("cancelled" in cause ? "cancelled" : decision.ends ? "ended" : undefined);
  const timerMetadata = timerMetadataAfter(instance.step, decision, metadata);
  const step: Step = {
    cause,
    ...(stateAt === undefined
      ? { state: decision.state, commands }
      : { stateAt, commands: commands.map(withoutInput) }),
    ...stateVersionOf(workflow),
    timers: decision.timers,
    ...(handled && { handled }),
    ...(before !== undefined && { before }),
    ...(progress && { progress }),
    ...(status && { status }),
    ...(issued.length > 0 && { issued }),
    ...(outcome && { outcome }),
    ...(metadata && { metadata }),
    ...(timerMetadata && { timerMetadata }),
  };
  return { step: withCalls(step, callsAfter(instance, cause, issued)), commands };
}

/** What a step inherits: from its event or call, from the step that set its timer, or else from the step before. */
export function inheritedMetadata(
  { inheritMetadata }: CompiledWorkflow,
  before: Step,
  cause: StepCause,
  ofEventOrCall: Metadata | undefined,
): Metadata | undefined {
  if (!inheritMetadata) return undefined;
  if ("timer" in cause) return ofTimer(before, cause.timer);
  const metadata = "event" in cause || "call" in cause ? ofEventOrCall : before.metadata;
  return metadata && Object.keys(metadata).length > 0 ? metadata : undefined;
}

function callsAfter({ step, head }: Instance, cause: StepCause, issued: readonly IssuedCall[]): OpenCall[] {
  let open = step.calls ?? [];
  if ("call" in cause) open = open.filter(({ id }) => id !== cause.call.id);
  // The calls of a step wait for its commands, so a rejection drops them, as it does the later commands.
  if ("rejected" in cause) open = open.filter(({ issuedAt }) => issuedAt !== head.version);
  if ("cancelled" in cause) open = open.map((call) => ({ ...call, cancelled: true }));
  return [...open, ...issued.map(({ id, activity }) => ({ id, activity, issuedAt: head.version + 1, attempts: 0 }))];
}

function timerMetadataAfter(before: Step, decision: StepDecision, own: Metadata | undefined): Step["timerMetadata"] {
  if (!own && !before.timerMetadata) return undefined;
  const entries = Object.keys(decision.timers).flatMap((name) => {
    const metadata = decision.timersSet.has(name) ? own : ofTimer(before, name);
    return metadata ? [[name, metadata] as const] : [];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

function ofTimer({ timerMetadata = {} }: Step, name: string): Metadata | undefined {
  return Object.hasOwn(timerMetadata, name) ? timerMetadata[name] : undefined;
}

function withoutInput({ input: _, ...issued }: IssuedCommand): IssuedCommand {
  return issued;
}
