import type { AggregateDefinition, AggregateRuntime } from "@contrail-es/aggregate";
import {
  type Clock,
  clockFrom,
  createCallRunner,
  type InFlightTracker,
  type Logger,
  type Wait,
} from "@contrail-es/runtime";
import type { Commits } from "@contrail-es/store";
import {
  type Beginning,
  DELIVERY_OPTIONS,
  HandlerFault,
  type Planner,
  planSubscription,
  type SubscriptionHost,
} from "@contrail-es/subscription";
import { bindActivities } from "./calls/bind-activities.js";
import { cancelInstance } from "./control/cancel-instance.js";
import { FinishWaiters } from "./control/finish-waiters.js";
import { listInstances } from "./control/list-instances.js";
import { compiledWorkflowOf } from "./definition/define-workflow.js";
import type { WorkflowDefinition } from "./definition/workflow-definition.js";
import { InstanceStore } from "./instances/instance-store.js";
import { checkKey } from "./instances/read-step.js";
import { dueDates } from "./instances/step.js";
import { resumeFromHistory } from "./resuming/resume-from-history.js";
import type { RunningWorkflow, WorkflowInstance, WorkflowOptions } from "./workflow.js";
import { WorkflowPartition } from "./workflow-partition.js";

// How many instances work side by side in a partition.
const BATCH_SIZE = 256;
const OPTIONS = ["start", "clock", "activities", "rollbackFrom", ...DELIVERY_OPTIONS];
const LIST_OPTIONS = ["status", "limit", "cursor"];

/** What workflows need from the app that runs them. */
export interface WorkflowContext {
  readonly host: SubscriptionHost;
  readonly commits: Commits;
  readonly clock: Clock;
  readonly logger: Logger;
  readonly timeoutMs: number;
  readonly calls: InFlightTracker;
  aggregate(definition: AggregateDefinition): AggregateRuntime;
}

/** Starts a workflow in this process. */
export function runWorkflow(
  context: WorkflowContext,
  definition: WorkflowDefinition,
  options: WorkflowOptions = {},
): Promise<RunningWorkflow> {
  const { host, commits, logger, aggregate } = context;
  const call = createCallRunner(context.calls, context.timeoutMs);
  return call("workflow", options, OPTIONS, async (wait) => {
    const workflow = compiledWorkflowOf(definition);
    const clock = options.clock === undefined ? context.clock : clockFrom(options.clock);
    // An aggregate that this app cannot run is refused now, and not at its first command.
    for (const recipient of workflow.to.values()) aggregate(recipient);
    const store = new InstanceStore(workflow, commits);
    const activities = bindActivities(host, workflow, options.activities ?? {});
    const waiters = new FinishWaiters(workflow.name, commits, context.calls.closing, context.timeoutMs);
    const { version } = definition;
    const shared = {
      workflow,
      version,
      store,
      clock,
      commits,
      logger,
      aggregate,
      activities,
      onFinished: waiters.notify,
    };
    const resume = async (callWait: Wait): Promise<Beginning | undefined> => {
      const found = await resumeFromHistory(commits, store, workflow.type, options.start ?? "beginning", callWait);
      const { name } = workflow;
      if (found)
        logger.info(`${name} has a history but no checkpoint, and resumes after position ${found.start.position}.`);
      return found;
    };

    const planner = planSubscription(
      "workflow",
      { ...options, name: workflow.name, version: definition.version, resume },
      ({ bucket, timeoutMs }, progress, { backoff }) => ({
        source: workflow.source,
        types: new Set(workflow.on.keys()),
        batchSize: BATCH_SIZE,
        openPartition: (assignment, callWait) =>
          new WorkflowPartition({ ...shared, bucket, timeoutMs, progress, backoff }, assignment).open(callWait),
      }),
    );
    const withControl: Planner<Pick<RunningWorkflow, "cancel" | "list">> = async (openServices) => {
      const plan = await planner(openServices);
      const cancel: RunningWorkflow["cancel"] = (key, cancelOptions = {}) =>
        call("cancel", cancelOptions, [], (callWait) => cancelInstance(plan.services, workflow.name, key, callWait));
      const list: RunningWorkflow["list"] = (listOptions = {}) =>
        call("list", listOptions, LIST_OPTIONS, (callWait) =>
          listInstances(plan.services, workflow.name, listOptions, callWait),
        );
      return { ...plan, methods: { cancel, list } };
    };
    return {
      ...(await host.run({ name: workflow.name }, withControl, wait)),
      load: (key, loadOptions = {}) => call("load", loadOptions, [], (callWait) => loadInstance(store, key, callWait)),
      result: (key, resultOptions = {}) =>
        call("result", resultOptions, [], async (callWait) => {
          checkKey(key);
          const status = await waiters.untilFinished(key, {
            ...callWait,
            timeoutMs: resultOptions.timeoutMs ?? Infinity,
          });
          return { ...(await loadInstance(store, key, callWait)), status };
        }),
    };
  });
}

async function loadInstance(store: InstanceStore, key: string, wait: Wait): Promise<WorkflowInstance> {
  checkKey(key);
  const { state, head, step } = await store.load(key, wait).catch((error: unknown) => {
    throw error instanceof HandlerFault ? error.error : error;
  });
  return { state, version: head.version, timers: dueDates(step), ...(step.status && { status: step.status }) };
}
