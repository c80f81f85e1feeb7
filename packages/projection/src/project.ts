import type { AggregateDefinition } from "@contrail-es/aggregate";
import { START } from "@contrail-es/event";
import { checkFunction, checkInteger, checkObject } from "@contrail-es/runtime";
import {
  alreadyRunning,
  type Beginning,
  countPersonalFields,
  dropView,
  handlersFrom,
  nameOf,
  ProgressOf,
  policyFrom,
  READER_OPTIONS,
  type SubscriptionHost,
  shapeOf,
} from "@contrail-es/subscription";
import { type ProjectionDefinition, projectionRulesOf } from "./definition/define-projection.js";
import { ViewReader } from "./reading/view-reader.js";
import { erasedThrough } from "./refolding/eraser.js";
import { Tables } from "./storage/current-table.js";
import type { ProjectOptions, View } from "./view.js";
import { checkOwnWrites, codeOf, viewTarget } from "./writing/view-sink.js";
import type { ViewPlan } from "./writing/view-writer.js";

const PROJECT_OPTIONS = ["storage", "inTransaction", "onBuild", ...READER_OPTIONS];

/** Runs a view in this app. */
export function project(
  host: SubscriptionHost,
  definition: ProjectionDefinition,
  options: ProjectOptions<readonly AggregateDefinition[], unknown> = {},
): Promise<View> {
  return host.call("project", options, PROJECT_OPTIONS, async (wait) => {
    const rules = projectionRulesOf(definition);
    const policy = policyFrom(options);
    const inTransaction: ViewPlan["inTransaction"] = handlersFrom(
      "inTransaction",
      options.inTransaction ?? {},
      rules.source,
    );
    const { namespace, timeoutMs } = host.context;
    // Apps that are given one unshared storage must not take each other's builds for their own old ones.
    const scope = options.storage?.shared === false ? `${namespace}/${host.id}` : namespace;
    const view = { namespace: scope, name: definition.name, version: definition.version };
    const name = nameOf(view);
    const hasOptions = PROJECT_OPTIONS.some((option) => options[option as keyof typeof options] !== undefined);
    if (hasOptions && host.isRunning(name)) throw alreadyRunning(name);

    return host.once(name, definition, async (): Promise<View> => {
      const storage = options.storage ?? (await host.context.defaultStorage());
      checkObject("storage", storage);
      checkFunction("storage.open", storage.open);
      checkOwnWrites(storage, options);
      const registry = await host.context.registry(storage.shared);
      const tables = new Tables(storage, view, timeoutMs);
      const marks = countPersonalFields(rules.source, new Set(rules.on.keys()));
      const limit = marks > 0 ? erasedThrough(registry.parts.commits.log) : undefined;
      const progress = new ProgressOf(name, registry, tables.of, limit);
      const reader = new ViewReader(name, registry, progress, tables, host.call);
      const { maxDocumentBytes } = storage;
      const plan = { rules, inTransaction, maxDocumentBytes, timeoutMs, watchesStarted: reader.watchesStarted };
      const target = viewTarget({
        ...plan,
        view,
        storage,
        tables,
        registry,
        onBuild: options.onBuild,
        maySkip: policy.onError !== undefined,
      });
      const recorded = {
        version: view.version,
        shape: shapeOf(target.source, target.types),
        storage: storage.kind,
        code: codeOf(rules),
      };
      // Of the processes that run one version, those that mark the most personal fields can forget the most.
      const candidacy = { version: view.version + marks / (marks + 1) };
      const begin = async (): Promise<Beginning> => ({ start: { position: START } });
      const application = { kind: "view", ...recorded, partitions: options.partitions, candidacy, begin } as const;

      const subscription = await host.start(
        { name, registry, progress, application, target, policy, onStop: () => reader.end() },
        wait,
      );
      return {
        ...subscription,
        get: (key, options) => reader.get(key, options),
        list: (options) => reader.list(options),
        watch: (options) => reader.watch(options),
        dropVersion: (version, options = {}) =>
          host.call("dropVersion", options, [], async (wait) => {
            checkInteger("version", version, 1);
            await dropView(registry, storage, { ...view, version }, wait);
          }),
      };
    });
  });
}
