export { type Clock, clockFrom, systemClock } from "./async/clock.js";
export { compareAndSet } from "./async/compare-and-set.js";
export { DeadlineEntry, DeadlineList } from "./async/deadline-list.js";
export { KeyQueue } from "./async/key-queue.js";
export { Lazy } from "./async/lazy.js";
export { Listeners } from "./async/listeners.js";
export { Notifier } from "./async/notifier.js";
export { type Backoff, backoffMs, Pauses, retry } from "./async/retry.js";
export { type Release, Semaphore } from "./async/semaphore.js";
export { SingleFlight } from "./async/single-flight.js";
export {
  abortError,
  Deadline,
  perStep,
  type StepTimeout,
  sharedController,
  sleep,
  WAIT_OPTIONS,
  type Wait,
  type WaitOptions,
  waitFrom,
  withTimeout,
} from "./async/wait.js";
export { type AsyncContext, captureContext } from "./calls/async-context.js";
export { type CallRunner, createCallRunner } from "./calls/call-runner.js";
export { type CloseOptions, closeOnce, DISCONNECT_MS, runClosingSteps } from "./calls/closing.js";
export { closedError, InFlightTracker, MAX_CALLS_IN_FLIGHT } from "./calls/in-flight-tracker.js";
export { type Middleware, runMiddleware } from "./calls/middleware.js";
export { outcomeUnknown, PendingCall } from "./calls/pending-call.js";
export { Watchdog, type WatchedCall } from "./calls/watchdog.js";
export { withoutContext } from "./calls/without-context.js";
export {
  ContrailError,
  type ErrorCode,
  type ErrorFacts,
  fromUserCode,
  isContrailError,
  isError,
  isFromUserCode,
  type ValidationIssue,
} from "./errors/contrail-error.js";
export { describeWithoutMessage, formatValue, messageOf } from "./errors/describe.js";
export { DEADLOCK, failureAfterStart, type HandlerEffects, impliesNothingRan } from "./errors/handler-failure.js";
export { isOutage, isOutageCode, isTransient, isTransientCode, needsOperator } from "./errors/transient.js";
export { fromWire, toWire, type WireError } from "./errors/wire-error.js";
export { processWide } from "./process-wide.js";
export type { GaugeReading } from "./telemetry/gauge.js";
export { type Logger, loggerFrom } from "./telemetry/logger.js";
export { errorTypeOf, isMetering, isTracing, TELEMETRY_SCOPE } from "./telemetry/providers.js";
export {
  currentTrace,
  markFailed,
  sampledTrace,
  traced,
  tracedFor,
  underTrace,
} from "./telemetry/tracing.js";
export {
  checkDate,
  checkFunction,
  checkInteger,
  checkMilliseconds,
  checkName,
  checkObject,
  checkOptions,
  invalidInput,
} from "./validation/input.js";
export type { KeepsLiterals, Literals, WithLiterals } from "./validation/literals.js";
export {
  entriesFor,
  type InputArguments,
  MAX_SCHEMA_NAME_BYTES,
  matchHandlersToSchemas,
  type Schemas,
} from "./validation/named-schemas.js";
export {
  checkSchema,
  type InputOf,
  isPromise,
  type OutputOf,
  type Schema,
  type Valid,
  validate,
} from "./validation/schema.js";
export { copy } from "./values/copy.js";
export { flatten, kindOf, setOwn, type TypeTable } from "./values/flatten.js";
export { hashOf } from "./values/hash.js";
export { newId } from "./values/id.js";
export { VALUE_LIMITS } from "./values/limits.js";
export { deserialize, revive, serialize } from "./values/revive.js";
export { hasMoreValuesThan, isFlat } from "./values/size-check.js";
export { decodeRecord, encodeRecord, refuseNewerFormat } from "./values/stored-record.js";
