export { type Caller, checkCallerId, validCaller } from "./caller.js";
export { compiledOperationOf, defineOperation } from "./operations/define-operation.js";
export { runOperation } from "./operations/run-operation.js";
export type {
  OperationContext,
  OperationDefinition,
  OperationSpec,
  RunArguments,
  RunOptions,
} from "./operations/types.js";
export type { QueryDefinition } from "./queries/types.js";
