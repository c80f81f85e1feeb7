import type { AggregateDefinition, AggregateRuntime } from "@contrail-es/aggregate";
import { EVENT_LIMITS } from "@contrail-es/event";
import {
  type Clock,
  checkName,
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
  planSubscription,
  type SubscriptionHost,
} from "@contrail-es/subscription";
import { compiledWorkflowOf } from "./definition/define-workflow.js";
import type { WorkflowDefinition } from "./definition/workflow-definition.js";
import { InstanceStore } from "./instances/instance-store.js";
import { resumeFromHistory } from "./resuming/resume-from-history.js";
import type { Workflow, WorkflowOptions } from "./workflow.js";
import { WorkflowPartition } from "./workflow-partition.js";

// How many instances work side by side in a partition.
const BATCH_SIZE = 256;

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
): Promise<Workflow> {
  const { host, commits, logger, aggregate } = context;
  const call = createCallRunner(context.calls, context.timeoutMs);
  return call("workflow", options, ["start", "clock", "rollbackFrom", ...DELIVERY_OPTIONS], async (wait) => {
    const workflow = compiledWorkflowOf(definition);
    const clock = options.clock === undefined ? context.clock : clockFrom(options.clock);
    // An aggregate that this app cannot run is refused now, and not at its first command.
    for (const recipient of workflow.to.values()) aggregate(recipient);
    const store = new InstanceStore(workflow, commits);
    const shared = { workflow, version: definition.version, store, clock, commits, logger, aggregate };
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
    const subscription = await host.run({ name: workflow.name }, planner, wait);
    const load: Workflow["load"] = (key, loadOptions = {}) =>
      call("load", loadOptions, [], async (callWait) => {
        checkName("The key", key, EVENT_LIMITS.aggregateIdBytes);
        const { state, head, step } = await store.load(key, callWait).catch((error: unknown) => {
          throw error instanceof HandlerFault ? error.error : error;
        });
        const timers = Object.entries(step.timers).map(([name, due]) => [name, new Date(due)] as const);
        return { state, version: head.version, timers: Object.fromEntries(timers) };
      });
    return { ...subscription, load };
  });
}
