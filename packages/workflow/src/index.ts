export { listInstances } from "./control/list-instances.js";
export type {
  ActivityContext,
  ActivityDefinition,
  ActivityFailure,
  ActivityReplacements,
  ActivitySpec,
  AnsweredCall,
} from "./definition/activity-definition.js";
export { defineActivity } from "./definition/define-activity.js";
export { defineWorkflow } from "./definition/define-workflow.js";
export type {
  RejectedCommand,
  StepActions,
  WorkflowActions,
  WorkflowDefinition,
  WorkflowSpec,
} from "./definition/workflow-definition.js";
export { runWorkflow } from "./run-workflow.js";
export type {
  InstanceListOptions,
  InstancePage,
  InstanceStatus,
  ListedInstance,
  RunningWorkflow,
  Workflow,
  WorkflowInstance,
  WorkflowOptions,
} from "./workflow.js";
