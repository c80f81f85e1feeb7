export { defineWorkflow } from "./definition/define-workflow.js";
export type {
  RejectedCommand,
  WorkflowActions,
  WorkflowDefinition,
  WorkflowSpec,
} from "./definition/workflow-definition.js";
export { runWorkflow } from "./run-workflow.js";
export type { Workflow, WorkflowInstance, WorkflowOptions } from "./workflow.js";
