export { defineWorkflow } from "./definition/define-workflow.js";
export type {
  RejectedCommand,
  WorkflowActions,
  WorkflowDefinition,
  WorkflowSpec,
} from "./definition/workflow-definition.js";
export { runWorkflow, type Workflow, type WorkflowInstance, type WorkflowOptions } from "./run-workflow.js";
export type { Clock } from "./timers/clock.js";
