import { type Codec, Codecs } from "@contrail-es/event";
import { type Clock, checkMilliseconds, checkOptions, clockFrom, type Logger, loggerFrom } from "@contrail-es/runtime";
import { type Encryption, type EncryptionOptions, encryptionFrom } from "@contrail-es/store";

/** The options that every app takes. */
export interface AppOptions {
  /** Where warnings and errors go. Defaults to standard error. */
  readonly logger?: Logger | undefined;
  /** The deadline of each call that is given none. Defaults to 10 seconds. */
  readonly timeoutMs?: number | undefined;
  /** How long a process may go unheard before others take over its work. Defaults to 10 seconds; at least 100 ms. */
  readonly leaseMs?: number | undefined;
  /** Stores the data of new events with this codec, and not as JSON. */
  readonly codec?: Codec | undefined;
  /** More codecs, to read what was stored with them. */
  readonly codecs?: readonly Codec[] | undefined;
  /** Needed for events with personal fields. */
  readonly encryption?: EncryptionOptions | undefined;
  /** Stamps events, gives `now`, and drives schedules and the timers of workflows. Defaults to the wall clock. */
  readonly clock?: Clock | undefined;
}

/** The options, checked and with their defaults. */
export interface AppSettings {
  readonly logger: Logger;
  readonly timeoutMs: number;
  readonly leaseMs: number;
  readonly clock: Clock;
  /** Replaces the `newId` of plain commands. Only `given` sets it. */
  readonly newId?: (() => string) | undefined;
  readonly codecs: Codecs;
  readonly encryption: Encryption | undefined;
}

/** Checks the options of `what`, which takes `more` besides those of every app. */
export function settingsFrom(what: string, options: AppOptions, more: readonly string[]): AppSettings {
  checkOptions(what, options, ["logger", "timeoutMs", "leaseMs", "codec", "codecs", "encryption", "clock", ...more]);
  const { timeoutMs = 10_000, leaseMs = 10_000 } = options;
  checkMilliseconds("timeoutMs", timeoutMs);
  checkMilliseconds("leaseMs", leaseMs, 100);
  const encryption = options.encryption === undefined ? undefined : encryptionFrom(options.encryption);
  return {
    encryption,
    logger: loggerFrom(options.logger),
    timeoutMs,
    leaseMs,
    clock: clockFrom(options.clock),
    codecs: new Codecs(options.codec, options.codecs),
  };
}
