// The part of this package that runs in a browser too. No file that it reaches may import a module of Node's.
export { Notifier } from "./async/notifier.js";
export { type Backoff, backoffMs } from "./async/retry.js";
export {
  abortError,
  Deadline,
  sharedController,
  sleep,
  WAIT_OPTIONS,
  type Wait,
  type WaitOptions,
  waitFrom,
  withTimeout,
} from "./async/wait.js";
export { createCallStorage } from "./calls/call-storage.js";
export { withoutContext } from "./calls/without-context.js";
export {
  ContrailError,
  type ErrorCode,
  type ErrorFacts,
  fromUserCode,
  isContrailError,
  type ValidationIssue,
} from "./errors/contrail-error.js";
export { formatValue, messageOf } from "./errors/describe.js";
export { type Logger, loggerFrom } from "./telemetry/logger.js";
export { checkFunction, checkInteger, checkMilliseconds, checkOptions, invalidInput } from "./validation/input.js";
export { flatten, type TypeTable } from "./values/flatten.js";
export { revive } from "./values/revive.js";
