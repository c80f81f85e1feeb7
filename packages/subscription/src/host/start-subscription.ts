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
import { noEncryption } from "@contrail-es/store";
import { controlOf } from "../control/control.js";
import type { EventSink } from "../delivery/event-sink.js";
import type { FailurePolicy } from "../failures/error-policy.js";
import { isInsideHandlerOf } from "../handlers/handler-sink.js";
import { isPersonal } from "../handlers/source.js";
import { PartitionBalancer } from "../partitions/partition-balancer.js";
import type { RegistrationRequest, Registry } from "../registry/registry.js";
import type { ProgressOf } from "../status/progress-tracker.js";
import type { Subscription } from "../subscription.js";

/** A subscription or view that is ready to run. */
export interface Launch {
  readonly name: string;
  readonly registry: Registry;
  readonly progress: ProgressOf;
  readonly application: RegistrationRequest;
  readonly target: EventSink;
  readonly policy: FailurePolicy;
  readonly watchdog: Watchdog;
  readonly onStop: () => void;
}

/** Registers it and starts it in this process, and gives the handle that steers and stops it. */
export async function launch(parts: Launch, call: CallRunner, wait: Wait): Promise<Subscription> {
  const { name, registry, progress, application, target, policy, watchdog, onStop } = parts;
  if (!registry.parts.commits.keyring && isPersonal(target.source, target.types))
    throw noEncryption(`${name} reads personal fields, and so`);
  await progress.check(await registry.register(name, application, wait), wait);
  const runner = new PartitionBalancer(
    { name, registry, progress, target, watchdog, ...policy },
    application.candidacy,
  );
  let stopping: Promise<void> | undefined;
  let stopped = false;

  const stop = async (options: WaitOptions = {}): Promise<void> => {
    checkOptions("stop", options, WAIT_OPTIONS);
    if (!stopping) {
      stopping = runner.stop(new Deadline(waitFrom(options, registry.parts.timeoutMs))).finally(() => {
        stopped = true;
        onStop();
      });
      stopping.catch(() => {});
    } else if (stopped) return;
    // A handler that waited for itself to end would wait in vain.
    if (!isInsideHandlerOf(name)) await stopping;
  };
  try {
    await runner.start(wait);
  } catch (error) {
    await runner.stop({ timeoutMs: 1 }).catch(() => {});
    throw error;
  }
  return {
    ...controlOf(name, call, async () => ({ registry, progress })),
    stop,
    [Symbol.asyncDispose]: () => stop(),
  };
}
