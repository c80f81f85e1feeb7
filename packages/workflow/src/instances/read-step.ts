import { type DecidedEvent, EVENT_LIMITS } from "@contrail-es/event";
import { ContrailError, checkName, type Wait } from "@contrail-es/runtime";
import { type Commit, type Commits, storedEventName } from "@contrail-es/store";
import { STEP_SCHEMA_VERSION, type Step } from "./step.js";

/** The aggregate type of a workflow's instances. */
export function instanceTypeOf(workflowName: string): string {
  return `$workflow:${workflowName}`;
}

/** Refuses what cannot be the key of an instance. */
export function checkKey(key: unknown): asserts key is string {
  checkName("The key", key, EVENT_LIMITS.aggregateIdBytes);
}

/** An instance's last step, if it has one. With `mayMissDamage`, one that is damaged may pass for none, which saves a request. */
export async function lastStep(
  commits: Commits,
  workflowName: string,
  key: string,
  wait: Wait,
  mayMissDamage = false,
): Promise<Step | undefined> {
  const last = await commits.last(
    { aggregateType: instanceTypeOf(workflowName), aggregateId: key },
    wait,
    0,
    mayMissDamage,
  );
  return last && stepIn(commits, last);
}

/** The last step in a commit. This needs no definition and no keys. */
export function stepIn(commits: Commits, commit: Commit): Step {
  return stepOf(commits.decidedEvent(commit, commit.events.length - 1));
}

/** The step that an event holds. */
export function stepOf(event: DecidedEvent): Step {
  const name = (): string => storedEventName(event, event, event.version);
  if (event.schemaVersion > STEP_SCHEMA_VERSION)
    throw new ContrailError("UNSUPPORTED_FORMAT", `${name()} has a newer format. Upgrade contrail-es.`);
  const step = event.data as Step | undefined;
  if (Array.isArray(step?.commands) && step.timers) return step;
  const message = `${name()} is no step of a workflow. Something other than Contrail wrote it.`;
  throw new ContrailError("CORRUPT_HISTORY", message);
}
