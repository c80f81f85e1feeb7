import type { Claim } from "@contrail-es/leases";
import {
  type CallRunner,
  checkOptions,
  Deadline,
  WAIT_OPTIONS,
  type Wait,
  type WaitOptions,
  type Watchdog,
  waitFrom,
} from "@contrail-es/runtime";
import { noEncryptionError } from "@contrail-es/store";
import { controlOf } from "../control/control.js";
import type { EventSink } from "../delivery/event-sink.js";
import type { FailurePolicy } from "../failures/error-policy.js";
import { isInsideHandlerOf } from "../handlers/handler-sink.js";
import { isPersonal } from "../handlers/source.js";
import { PartitionBalancer } from "../partitions/partition-balancer.js";
import { PartitionSupervisor } from "../partitions/partition-supervisor.js";
import type { Registration } from "../registry/records.js";
import type { RegistrationRequest } from "../registry/registry.js";
import type { SubscriptionServices } from "../services.js";
import type { ProgressTracker } from "../status/progress-tracker.js";
import type { Subscription } from "../subscription.js";

/** A subscription, view or workflow that is ready to run. */
export interface SubscriptionPlan {
  readonly services: SubscriptionServices;
  readonly request: RegistrationRequest;
  readonly sink: EventSink;
  readonly policy: FailurePolicy;
  readonly progress: ProgressTracker;
  /** Is called once it is registered and has started in this process. */
  readonly onStart?: () => void;
  /** Is called once it has stopped in this process. */
  readonly onStop?: () => void;
}

/** Gives the services of the namespace, or with `isShared` false those of this app alone. */
export type OpenServices = (isShared: boolean) => Promise<SubscriptionServices>;

/** Makes a plan. Its `methods` are added to the handle, as a view's `get` is. */
export type Planner<Methods = unknown> = (
  openServices: OpenServices,
) => Promise<SubscriptionPlan & { readonly methods?: Methods }>;

/** Registers a plan under `name` and starts it in this process. Gives the handle that steers and stops it. */
export async function startSubscription(
  name: string,
  { services, request, sink, policy, progress, onStart, onStop }: SubscriptionPlan,
  watchdog: Watchdog,
  call: CallRunner,
  wait: Wait,
): Promise<Subscription> {
  const { registry, leases, commits, logger, timeoutMs } = services;
  if (!commits.keyring && isPersonal(sink.source, sink.types))
    throw noEncryptionError(`${name} reads personal fields, and so`);
  await progress.check(await registry.register(name, request, wait), wait);
  const job = { name, sink, policy, watchdog, progress };
  const supervise = (registration: Registration, partition: number, claim: Claim): PartitionSupervisor =>
    new PartitionSupervisor(services, job, registration, partition, claim);
  const balancer = new PartitionBalancer(name, request.runner, registry, leases, logger, supervise);
  let stopping: Promise<void> | undefined;
  let stopped = false;

  const stop = async (options: WaitOptions = {}): Promise<void> => {
    checkOptions("stop", options, WAIT_OPTIONS);
    if (!stopping) {
      stopping = balancer.stop(new Deadline(waitFrom(options, timeoutMs))).finally(() => {
        stopped = true;
        onStop?.();
      });
      stopping.catch(() => {});
    } else if (stopped) return;
    // A handler that waited for itself to end would wait in vain.
    if (!isInsideHandlerOf(name)) await stopping;
  };
  try {
    await balancer.start(wait);
  } catch (error) {
    await balancer.stop({ timeoutMs: 1 }).catch(() => {});
    throw error;
  }
  onStart?.();
  return {
    ...controlOf(name, call, async () => ({ ...services, progress })),
    stop,
    [Symbol.asyncDispose]: () => stop(),
  };
}
