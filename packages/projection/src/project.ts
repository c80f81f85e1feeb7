import type { AggregateDefinition } from "@contrail-es/aggregate";
import { START, type ViewStorage } from "@contrail-es/event";
import { ContrailError, checkFunction, checkInteger, checkObject } from "@contrail-es/runtime";
import {
  countPersonalFields,
  DELIVERY_OPTIONS,
  handlersFrom,
  type Planner,
  policyFrom,
  type RegistrationRequest,
  type Subscription,
  type SubscriptionHost,
  shapeOf,
  trackProgress,
} from "@contrail-es/subscription";
import { codeHashOf } from "./definition/compiled-projection.js";
import { compiledProjectionOf, type ProjectionDefinition } from "./definition/define-projection.js";
import { IndexCreator } from "./querying/index-creator.js";
import { QuerySources } from "./querying/query-sources.js";
import type { RunningViews } from "./querying/running-views.js";
import { ViewQueries } from "./querying/view-queries.js";
import { ViewReader } from "./reading/view-reader.js";
import { erasedThrough } from "./refolding/eraser.js";
import { CurrentTable } from "./storage/current-table.js";
import { ViewBuilds } from "./storage/view-builds.js";
import { dropView, type ViewDefaults, viewNameOf } from "./storage/view-versions.js";
import type { CountOptions, ProjectOptions, View } from "./view.js";
import { viewSink } from "./writing/view-sink.js";
import type { ViewPlan } from "./writing/view-writer.js";

const PROJECT_OPTIONS = ["storage", "inTransaction", "onBuild", "maxCopyBytes", "maxRebuildBytes", ...DELIVERY_OPTIONS];
const MAX_REBUILD_BYTES = 64 * 1024 * 1024;

type ViewMethods = Omit<View, Exclude<keyof Subscription, "waitFor">>;

/** What views need from the app that runs them. */
export interface ProjectionContext extends ViewDefaults {
  readonly host: SubscriptionHost;
  /** Tells this app from others that are given the same storage. */
  readonly appId: string;
  readonly running: RunningViews;
}

/** Runs a view in this app. */
export function project(
  { host, appId, running, namespace, defaultStorage }: ProjectionContext,
  definition: ProjectionDefinition,
  options: ProjectOptions<readonly AggregateDefinition[], unknown> = {},
): Promise<View> {
  return host.call("project", options, PROJECT_OPTIONS, async (wait) => {
    const projection = compiledProjectionOf(definition);
    const policy = policyFrom(options);
    const { indexes = [] } = projection;
    const { maxCopyBytes, maxRebuildBytes = MAX_REBUILD_BYTES } = options;
    checkInteger("maxRebuildBytes", maxRebuildBytes, 1);
    if (maxCopyBytes !== undefined) checkInteger("maxCopyBytes", maxCopyBytes, 1);
    const inTransaction: ViewPlan["inTransaction"] = handlersFrom(
      "inTransaction",
      options.inTransaction ?? {},
      projection.source,
    );
    if (projection.sqlOnly && inTransaction.size === 0)
      throw new ContrailError(
        "INVALID_INPUT",
        `The view ${definition.name} would do nothing. Give its definition key, initial and on, or give app.project inTransaction handlers.`,
      );
    // Apps that are given one unshared storage must not take each other's builds for their own old ones.
    const scope = options.storage?.shared === false ? `${namespace}/${appId}` : namespace;
    const view = { namespace: scope, name: definition.name, version: definition.version };
    const name = viewNameOf(view);
    const hasOptions = PROJECT_OPTIONS.some((option) => options[option as keyof typeof options] !== undefined);

    const planner: Planner<ViewMethods> = async (openServices) => {
      const storage = options.storage ?? (await defaultStorage());
      checkStorage(storage, options);
      const services = await openServices(storage.shared);
      const { registry, bucket, commits, logger, timeoutMs, closing } = services;
      const currentTable = new CurrentTable(storage, view, timeoutMs);
      const personalFields = countPersonalFields(projection.source, new Set(projection.on.keys()));
      const limitOf = personalFields > 0 ? erasedThrough(commits.log) : undefined;
      const progress = trackProgress(services, name, { checkpoints: currentTable.of, limitOf });
      const reader = new ViewReader(name, registry, progress, currentTable, host.call, timeoutMs, closing);
      const sources = new QuerySources({ name, indexes, maxCopyBytes, timeoutMs }, registry, currentTable);
      const queries = new ViewQueries(
        { name, namespace, indexes, timeoutMs, closing, logger, call: host.call },
        sources,
        progress,
      );
      const indexCreator = new IndexCreator({ name, indexes, timeoutMs, logger }, registry, currentTable);
      const sink = viewSink({
        name,
        projection,
        inTransaction,
        maySkip: policy.onError !== undefined,
        maxDocumentBytes: storage.maxDocumentBytes,
        maxRebuildBytes,
        isTransactional: storage.transactional,
        currentTable,
        builds: new ViewBuilds(view, storage, registry, bucket, logger, options.onBuild),
        watchesStarted: reader.watchesStarted,
        commits,
        bucket,
        logger,
        timeoutMs,
      });
      const request: RegistrationRequest = {
        kind: "view",
        version: view.version,
        shape: shapeOf(sink.source, sink.types),
        storage: storage.kind,
        code: codeHashOf(projection),
        partitions: options.partitions,
        // Of the processes that run one version, those that mark the most personal fields can forget the most.
        runner: { version: view.version + personalFields / (personalFields + 1) },
        begin: async () => ({ start: { position: START } }),
      };
      const methods: ViewMethods = {
        get: (key, options) => reader.get(key, options),
        list: (options) => reader.list(options),
        watch: (options) => reader.watch(options),
        query: (options) => queries.query(options),
        count: (options) => queries.count(options as CountOptions),
        live: (options) => queries.live(options),
        waitFor: (position, options) => queries.waitFor(position, options),
        dropVersion: (version, options = {}) =>
          host.call("dropVersion", options, [], async (wait) => {
            checkInteger("version", version, 1);
            await dropView(registry, storage, { ...view, version }, wait);
          }),
      };
      const onStart = (): void => {
        running.add(definition, queries);
        indexCreator.start();
      };
      const onStop = (): void => {
        running.remove(definition);
        reader.end();
        queries.end();
        indexCreator.stop();
      };
      return { services, request, sink, policy, progress, methods, onStart, onStop };
    };
    return host.run({ name, definition, hasOptions }, planner, wait);
  });
}

/** Refuses what is no storage, and writes of the user's own where the storage could not make them atomic. */
function checkStorage(
  storage: ViewStorage<unknown>,
  { inTransaction, onBuild }: { inTransaction?: unknown; onBuild?: unknown },
): void {
  checkObject("storage", storage);
  checkFunction("storage.open", storage.open);
  if (onBuild !== undefined) checkFunction("onBuild", onBuild);
  if (storage.transactional || (inTransaction === undefined && onBuild === undefined)) return;
  throw new ContrailError(
    "INVALID_INPUT",
    `inTransaction and onBuild need storage with transactions, which ${storage.kind} is not.`,
  );
}
