import type { ViewName, ViewStorage } from "@contrail-es/event";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import type { DropView, Registry } from "@contrail-es/subscription";

/** Where an app keeps its views, unless a view is given storage of its own. */
export interface ViewDefaults {
  readonly namespace: string;
  defaultStorage(): Promise<ViewStorage>;
}

/** A view's name among the subscriptions. */
export function viewNameOf({ name, version }: Pick<ViewName, "name" | "version">): string {
  return `${name}@${version}`;
}

/** Deletes one version of a view from its storage and from the registry. */
export function dropView(registry: Registry, storage: ViewStorage<unknown>, view: ViewName, wait: Wait): Promise<void> {
  const name = viewNameOf(view);
  return registry.drop(name, wait, async (registration) => {
    if (registration.storage === storage.kind) return storage.drop(view, undefined, wait);
    const message = `${name} is kept in ${registration.storage}, not in ${storage.kind}. Call dropVersion on a view in that storage.`;
    throw new ContrailError("INVALID_INPUT", message);
  });
}

/** Gives what `subscriptions.drop` does for a view. It has no definition to go by, so it looks in the default storage. */
export function dropFromDefaultStorage({ namespace, defaultStorage }: ViewDefaults): DropView {
  return async (registry, name, version, wait) => {
    const view = { namespace, name: name.slice(0, name.lastIndexOf("@")), version };
    return dropView(registry, await defaultStorage(), view, wait);
  };
}
