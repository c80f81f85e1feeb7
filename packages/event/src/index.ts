export { ContrailError, isContrailError, messageOf, show } from "./errors.js";
export { checkInteger, checkObject, checkOptions, invalid } from "./input.js";
export { type Logger, loggerFrom } from "./logger.js";
