import { ActorRegistry } from "@contrail-es/actor";
import {
  type AggregateDefinition,
  type AggregateOptions,
  createAggregates,
  runTransaction,
} from "@contrail-es/aggregate";
import {
  CursorSecret,
  type OperationDefinition,
  QUERY_RUNNER,
  QueryRunner,
  type RunOptions,
  runLiveQuery,
  runOperation,
  runQuery,
} from "@contrail-es/api";
import { createBus } from "@contrail-es/bus";
import { createCluster } from "@contrail-es/cluster";
import { kvSnapshots } from "@contrail-es/kv-snapshots";
import { kvViews } from "@contrail-es/kv-views";
import { dropFromDefaultStorage, project, RunningViews } from "@contrail-es/projection";
import {
  closedError,
  closeOnce,
  createCallRunner,
  Deadline,
  DISCONNECT_MS,
  InFlightTracker,
  Lazy,
  MAX_CALLS_IN_FLIGHT,
  runClosingSteps,
  Watchdog,
  withTimeout,
} from "@contrail-es/runtime";
import { SCHEDULES, ScheduleHost } from "@contrail-es/schedule";
import { Commits, createStore, forget, Metrics, memoryKeyValue, noEncryptionError } from "@contrail-es/store";
import { SubscriptionHost } from "@contrail-es/subscription";
import { runWorkflow, WORKFLOW_DIRECTORY, WorkflowDirectory } from "@contrail-es/workflow";
import { AggregateRuntimes } from "./aggregate-runtimes.js";
import type { App } from "./app.js";
import type { Backend } from "./backend.js";
import { Coordination } from "./coordination.js";
import { addGauges } from "./gauges.js";
import { keyringFor } from "./keyring.js";
import type { AppSettings } from "./options.js";

/** Snapshots that may wait to be written. docs/reference/limits.md states it for users. */
const MAX_QUEUED_SNAPSHOTS = 10_000;

/** Builds an app's parts on a backend. */
export function createApp(backend: Backend, settings: AppSettings): App {
  const { logger, timeoutMs, codecs, clock, newId } = settings;
  const { namespace } = backend;
  const metrics = Metrics.of(backend.namespace);
  const keyring = keyringFor(backend, settings);
  const commits = new Commits(metrics?.timed(backend.log) ?? backend.log, codecs, metrics, keyring, clock);
  const calls = new InFlightTracker(MAX_CALLS_IN_FLIGHT);
  const background = new InFlightTracker(MAX_QUEUED_SNAPSHOTS, "snapshots");
  const watchdog = new Watchdog(logger, timeoutMs);
  const snapshots = kvSnapshots(backend.snapshots);
  const context = {
    namespace,
    clock,
    newId,
    commits,
    snapshots,
    logger,
    metrics,
    timeoutMs,
    calls,
    background,
    watchdog,
  };
  const aggregates = new AggregateRuntimes(
    (definition: AggregateDefinition, options: AggregateOptions, deps: () => unknown) =>
      createAggregates(definition, options, context, deps),
    logger,
  );
  const actors = new ActorRegistry(context);
  const shared = new Coordination(backend.openBucket, commits, settings);
  // For views that only this process can see.
  const local = new Coordination(async () => memoryKeyValue(), commits, settings);
  const views = new Lazy(async () => kvViews(await backend.openBucket("views", { timeoutMs })));
  const viewDefaults = { namespace: backend.namespace, defaultStorage: () => views.get() };
  const subscriptionHost = new SubscriptionHost({
    logger,
    timeoutMs,
    calls,
    watchdog,
    openServices: (isShared) => (isShared ? shared : local).subscriptions.get(),
    dropView: dropFromDefaultStorage(viewDefaults),
  });
  const projections = {
    ...viewDefaults,
    host: subscriptionHost,
    appId: crypto.randomUUID(),
    running: new RunningViews(),
  };
  const checkpoints = new Lazy(() => backend.openBucket("checkpoints", { timeoutMs }));
  const queries = new QueryRunner(projections.running, new CursorSecret(() => checkpoints.get(), timeoutMs), timeoutMs);
  const bus = createBus(backend.bus, context);
  const cluster = createCluster({
    ...context,
    transport: backend.cluster,
    leases: () => shared.leases.get(),
    aggregates: { log: backend.log, runtimeOf: (definition) => aggregates.of(definition) },
    actor: (definition) => actors.of(definition),
  });
  const call = createCallRunner(calls, timeoutMs);
  const scheduleHost = new ScheduleHost({
    ...context,
    call,
    leaseMs: settings.leaseMs,
    leases: () => shared.leases.get(),
    bucket: () => checkpoints.get(),
  });
  if (metrics) addGauges(metrics, { subscriptionHost, scheduleHost, actors, node: cluster.node, watchdog });

  async function shutDown(deadline: Deadline): Promise<void> {
    metrics?.close();
    queries.close();
    shared.dismissWaiters();
    local.dismissWaiters();
    // With no handler to wait for, new calls are turned away from this very moment.
    if (subscriptionHost.isIdle && scheduleHost.isIdle && bus.isIdle() && cluster.isIdle() && actors.all().length === 0)
      void calls.close();
    // Handlers go first, since they may still need to run commands.
    const steps: (() => Promise<unknown>)[] = [
      () => Promise.all([subscriptionHost.close(deadline), scheduleHost.close(deadline), bus.close(deadline)]),
      () => cluster.withdraw(deadline),
      () => Promise.all(actors.all().map(([runtime]) => runtime.close(deadline))),
      () => calls.close(),
      () => background.close(),
    ];
    await runClosingSteps(steps, deadline, logger);
    calls.abandon();
    bus.abandon();
    watchdog.close();
    keyring?.close();
    const disconnect = new Deadline({ timeoutMs: DISCONNECT_MS });
    const leaving = Promise.all([cluster.close(), shared.close(disconnect), local.close(disconnect)]);
    await withTimeout(leaving, disconnect, closedError).catch(() => {});
    await backend.close(disconnect);
  }

  const workflows = {
    ...context,
    host: subscriptionHost,
    aggregate: (definition: AggregateDefinition) => aggregates.of(definition),
  };
  return {
    store: createStore(commits, calls, timeoutMs),
    aggregate: ((definition, options) => aggregates.of(definition, options).aggregates) as App["aggregate"],
    actor: ((definition, options) =>
      cluster.localActors.handle(definition, actors.of(definition, options))) as App["actor"],
    transaction: ((callback, options) =>
      runTransaction(
        context,
        (definition) => aggregates.of(definition).parts,
        callback,
        options as object,
      )) as App["transaction"],
    run: ((operation: OperationDefinition, input: unknown, options?: RunOptions) =>
      runOperation(context, (definition) => aggregates.of(definition).parts, operation, input, options)) as App["run"],
    workflow: ((definition, options) => runWorkflow(workflows, definition, options as object)) as App["workflow"],
    schedule: (options, handler) => scheduleHost.schedule(options, handler),
    ...{ [SCHEDULES]: scheduleHost.schedules },
    forget: (subject, options = {}) => call("forget", options, [], (wait) => forget(commits, subject, wait)),
    rotateMasterKey: (options = {}) =>
      call("rotateMasterKey", options, [], async (wait) => {
        if (!keyring) throw noEncryptionError("rotateMasterKey");
        return { rewrapped: await keyring.records.rewrap(wait) };
      }),
    bus: bus.bus,
    cluster: cluster.cluster,
    subscribe: (options) => subscriptionHost.subscribe(options),
    project: ((projection, options) => project(projections, projection, options as object)) as App["project"],
    query: ((definition, input, options) => runQuery(queries, definition, input, options)) as App["query"],
    live: ((definition, input, options) => runLiveQuery(queries, definition, input, options)) as App["live"],
    ...{ [QUERY_RUNNER]: queries },
    ...{ [WORKFLOW_DIRECTORY]: new WorkflowDirectory(() => shared.subscriptions.get()) },
    subscriptions: subscriptionHost.subscriptions,
    ...closeOnce(timeoutMs, shutDown),
  };
}
