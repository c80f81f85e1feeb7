import type { CheckpointStore } from "@contrail-es/event";
import { checkInteger, type Wait } from "@contrail-es/runtime";
import { checkStart } from "../checkpoints/start-position.js";
import type { EventSink } from "../delivery/event-sink.js";
import { type FailurePolicy, policyFrom } from "../failures/error-policy.js";
import { shapeOf } from "../handlers/source.js";
import { findBeginning } from "../registry/find-beginning.js";
import type { Registration } from "../registry/records.js";
import type { Beginning } from "../registry/registry.js";
import type { SubscriptionServices } from "../services.js";
import { type ProgressTracker, trackProgress } from "../status/progress-tracker.js";
import type { DeliveryOptions, StartAt } from "../subscription.js";
import type { Planner } from "./start-subscription.js";

/** What `planSubscription` takes. */
export interface PlanOptions extends DeliveryOptions {
  readonly name: string;
  readonly version?: number | undefined;
  readonly rollbackFrom?: number | undefined;
  readonly start?: StartAt | undefined;
  /** Finds where to begin a name that is not registered, but has run before. */
  resume?(wait: Wait): Promise<Beginning | undefined>;
}

/** Checks the options of a subscription or workflow, and plans it with its checkpoints in the registry's bucket. */
export function planSubscription(
  kind: "subscription" | "workflow",
  options: PlanOptions,
  sinkOf: (
    services: SubscriptionServices,
    progress: ProgressTracker,
    policy: FailurePolicy,
  ) => Omit<EventSink, "checkpoints">,
): Planner {
  const { name, start = "beginning", version = 1, rollbackFrom, partitions, resume } = options;
  checkStart(start);
  checkInteger("version", version, 1);
  if (rollbackFrom !== undefined) checkInteger("rollbackFrom", rollbackFrom, version + 1);
  const policy = policyFrom(options);

  return async (openServices) => {
    const services = await openServices(true);
    const { commits, copies, logger } = services;
    const checkpoints = async (registration: Registration): Promise<CheckpointStore> =>
      services.checkpointsOf(name, registration);
    const progress = trackProgress(services, name, { checkpoints });
    const own = sinkOf(services, progress, policy);
    const openWithCopy: EventSink["openPartition"] = async (assignment, wait) =>
      copies.keptBy(await own.openPartition(assignment, wait), name, assignment);
    const sink = { ...own, checkpoints, ...(start === "now" && { openPartition: openWithCopy }) };
    const shape = shapeOf(sink.source, sink.types);
    const begin = (wait: Wait): Promise<Beginning> =>
      findBeginning({ name, start, resume }, commits, copies, logger, wait);
    const request = { kind, version, shape, partitions, runner: { version, shape, rollbackFrom }, begin };
    return { services, request, sink, policy, progress };
  };
}
