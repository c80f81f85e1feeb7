export type { OpenCall, StoredValue } from "./calls/call-records.js";
export { listInstances } from "./control/list-instances.js";
export { WORKFLOW_DIRECTORY, WorkflowDirectory, workflowDirectoryOf } from "./control/workflow-directory.js";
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
export { instanceTypeOf } from "./instances/read-step.js";
export { STEP_SCHEMA_VERSION, type Step } from "./instances/step.js";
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
