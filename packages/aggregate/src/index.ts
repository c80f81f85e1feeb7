export type { Aggregates, ExecuteOptions, Loaded, LoadOptions, OutcomeOf, SaveOptions } from "./aggregates.js";
export { checkExecute } from "./check-arguments.js";
export type { AggregateContext } from "./context.js";
export { type AggregateRuntime, createAggregates } from "./create-aggregates.js";
export type { CompiledAggregate } from "./definition/compiled-aggregate.js";
export { compiledAggregateOf, defineAggregate } from "./definition/define-aggregate.js";
export { type DepsDeclaration, declareDeps } from "./definition/deps.js";
export { type Forgettable, personal, personalFieldsOf } from "./definition/personal.js";
export { type Rejection, reject, type TypedRejection } from "./definition/reject.js";
export {
  type AllowedRejection,
  checkReason,
  checkRejectionSchemas,
  isRejection,
  type Rejecting,
  type RejectionOf,
  throwChecked,
} from "./definition/rejections.js";
export type { RetiredEvents } from "./definition/retired/retired-events.js";
export type { EventPart, RetiredEvent } from "./definition/retired/types.js";
export type {
  AggregateDefinition,
  AggregateSpec,
  CommandContext,
  CommandOf,
  DecideContext,
  DecideResult,
  Decision,
  DepsOf,
  EventOf,
  StateOf,
} from "./definition/types.js";
export { OWN_ID_PREFIX } from "./idempotency/command-ids.js";
export { uuidOf } from "./idempotency/id-sequence.js";
export type { AggregateOptions, SnapshotPolicy, SnapshotProgress } from "./options.js";
export type { Outcome } from "./outcome.js";
export { REUSED_COMMAND_ID, type ReceiptKey } from "./transactions/receipt.js";
export { type PartsOf, runTransaction } from "./transactions/run-transaction.js";
export type {
  PendingOutcome,
  Transaction,
  TransactionContext,
  TransactionOptions,
  TransactionOutcome,
  TransactionWithClaims,
} from "./transactions/transaction.js";
