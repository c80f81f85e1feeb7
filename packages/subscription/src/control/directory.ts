import type { CheckpointStore } from "@contrail-es/event";
import { type CallRunner, checkName, type Wait } from "@contrail-es/runtime";
import type { Registration } from "../registry/records.js";
import type { Registry } from "../registry/registry.js";
import type { SubscriptionServices } from "../services.js";
import { trackProgress } from "../status/progress-tracker.js";
import type { Subscriptions } from "../subscription.js";
import { type ControlContext, controlOf } from "./control.js";

/** Deletes a view by its name among the subscriptions. Its documents are in storage that this package does not know. */
export type DropView = (registry: Registry, name: string, version: number, wait: Wait) => Promise<void>;

/** The subscriptions and views of a namespace, for a process that need not have their code. */
export function directoryOf(
  openShared: () => Promise<SubscriptionServices>,
  dropView: DropView,
  call: CallRunner,
): Subscriptions {
  async function open(name: string): Promise<ControlContext> {
    checkName("The name", name, 160);
    const services = await openShared();
    const checkpoints = async (registration: Registration): Promise<CheckpointStore | undefined> =>
      registration.kind === "view" ? undefined : services.checkpointsOf(name, registration);
    return { ...services, progress: trackProgress(services, name, { checkpoints }) };
  }

  return {
    list: (options = {}) =>
      call("list", options, [], async (wait) => {
        const names = await (await openShared()).registry.names(wait);
        return Promise.all(names.map(async (name) => (await open(name)).progress.status(wait)));
      }),

    get: (name) => controlOf(name, call, () => open(name)),

    drop: (name, options = {}) =>
      call("drop", options, [], async (wait) => {
        const { registry } = await open(name);
        const { kind, version } = await registry.read(name, wait);
        return kind === "view" ? dropView(registry, name, version, wait) : registry.drop(name, wait, async () => {});
      }),
  };
}
