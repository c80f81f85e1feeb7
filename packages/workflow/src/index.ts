export type { Clock } from "./clock.js";
export { defineWorkflow } from "./define.js";
export type { RejectedCommand, WorkflowActions, WorkflowDefinition, WorkflowSpec } from "./definition.js";
export { runWorkflow, type Workflow, type WorkflowInstance, type WorkflowOptions } from "./workflow.js";
