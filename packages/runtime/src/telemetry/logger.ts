import { checkFunction, checkObject } from "../validation/input.js";

/** Where Contrail reports what no caller is waiting to hear. `console` fits. */
export interface Logger {
  debug(message: string, facts?: Readonly<Record<string, unknown>>): void;
  info(message: string, facts?: Readonly<Record<string, unknown>>): void;
  warn(message: string, facts?: Readonly<Record<string, unknown>>): void;
  error(message: string, facts?: Readonly<Record<string, unknown>>): void;
}

const standardError: Logger = {
  debug() {},
  info() {},
  warn: (message) => console.warn(`contrail: ${message}`),
  error: (message) => console.error(`contrail: ${message}`),
};

/** The caller's logger, made harmless: a throw in it must not fail the work that it reports on. */
export function loggerFrom(logger: Logger = standardError): Logger {
  checkObject("logger", logger);
  const level = (name: keyof Logger): Logger["info"] => {
    checkFunction(`logger.${name}`, logger[name]);
    return (message, facts) => {
      try {
        logger[name](message, facts ?? {});
      } catch {
        // There is nowhere left to report this.
      }
    };
  };
  return { debug: level("debug"), info: level("info"), warn: level("warn"), error: level("error") };
}
