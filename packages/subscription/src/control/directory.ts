import type { ViewName, ViewStorage } from "@contrail-es/event";
import { type CallRunner, ContrailError, checkName, type Wait } from "@contrail-es/runtime";
import type { SubscriptionContext } from "../host/services.js";
import { nameOf } from "../registry/keys.js";
import type { Registry } from "../registry/registry.js";
import { ProgressOf } from "../status/progress-tracker.js";
import type { Subscriptions } from "../subscription.js";
import { type Controlled, controlOf } from "./control.js";

/** Deletes one version of a view from its storage and from the registry. */
export function dropView(registry: Registry, storage: ViewStorage<unknown>, view: ViewName, wait: Wait): Promise<void> {
  const name = nameOf(view);
  return registry.drop(name, wait, async (registration) => {
    if (registration.storage === storage.kind) return storage.drop(view, undefined, wait);
    const message = `${name} is kept in ${registration.storage}, not in ${storage.kind}. Call dropVersion on a view in that storage.`;
    throw new ContrailError("INVALID_INPUT", message);
  });
}

/** The subscriptions and views of a namespace, for a process that need not have their code. */
export function directoryOf(context: SubscriptionContext, call: CallRunner): Subscriptions {
  async function open(name: string): Promise<Controlled> {
    checkName("The name", name, 160);
    const registry = await context.registry(true);
    const progress = new ProgressOf(name, registry, async (registration) =>
      registration.kind === "view" ? undefined : registry.checkpoints(name, registration),
    );
    return { registry, progress };
  }

  return {
    list: (options = {}) =>
      call("list", options, [], async (wait) => {
        const names = await (await context.registry(true)).names(wait);
        return Promise.all(names.map(async (name) => (await open(name)).progress.status(wait)));
      }),

    get: (name) => controlOf(name, call, () => open(name)),

    drop: (name, options = {}) =>
      call("drop", options, [], async (wait) => {
        const { registry } = await open(name);
        const { kind, version } = await registry.read(name, wait);
        if (kind !== "view") return registry.drop(name, wait, async () => {});
        const view = { namespace: context.namespace, name: name.slice(0, name.lastIndexOf("@")), version };
        return dropView(registry, await context.defaultStorage(), view, wait);
      }),
  };
}
