export type { Aggregates, ExecuteOptions, Loaded, LoadOptions, OutcomeOf, SaveOptions } from "./aggregates.js";
export { checkExecute } from "./command.js";
export { OWN_ID_PREFIX } from "./command-ids.js";
export { type AggregateRuntime, createAggregates } from "./create-aggregates.js";
export { compiledAggregateOf, defineAggregate } from "./define.js";
export type {
  AggregateDefinition,
  AggregateSpec,
  CommandOf,
  DecideContext,
  DecideResult,
  Decision,
  EventOf,
  StateOf,
} from "./definition.js";
export type { AggregateOptions, SnapshotPolicy, SnapshotProgress } from "./options.js";
export { type Forgettable, personal } from "./personal.js";
export { type Rejection, reject } from "./reject.js";
export type { Outcome } from "./request.js";
export type { CompiledAggregate } from "./rules.js";
export { runTransaction } from "./transactions/run.js";
export type { PendingOutcome, Transaction, TransactionOptions } from "./transactions/transaction.js";
