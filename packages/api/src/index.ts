export { checkCallerId, validCaller } from "./caller.js";
export { compiledOperationOf, defineOperation } from "./operations/define-operation.js";
export { runOperation } from "./operations/run-operation.js";
export type {
  OperationContext,
  OperationDefinition,
  OperationSpec,
  RunOptions,
} from "./operations/types.js";
export { CursorSecret } from "./queries/cursors/cursor-secret.js";
export { type CompiledQuery, compiledQueryOf, defineQuery } from "./queries/define-query.js";
export { runLiveQuery, runQuery } from "./queries/named-queries.js";
export { fingerprintOf, type PreparedQuery } from "./queries/prepared-query.js";
export { type LivePage, QUERY_RUNNER, QueryRunner, queryRunnerOf } from "./queries/query-runner.js";
export type {
  NamedLiveOptions,
  NamedQueryOptions,
  QueryContext,
  QueryDefinition,
  QuerySelection,
  QuerySpec,
} from "./queries/types.js";
