export { type Caller, type CallerOption, checkCallerId, validCaller } from "./caller.js";
export { compiledOperationOf, defineOperation } from "./operations/define-operation.js";
export type { OperationContext, OperationDefinition, OperationSpec } from "./operations/types.js";
export type { QueryDefinition } from "./queries/types.js";
