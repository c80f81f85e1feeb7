import type { Log } from "@contrail-es/event";
import { checkFunction, checkObject } from "@contrail-es/runtime";
import { memoryLog } from "@contrail-es/store";
import type { App } from "./app.js";
import { memoryBackend } from "./backend.js";
import { createApp } from "./create-app.js";
import { type AppOptions, settingsFrom } from "./options.js";

/** The options of `inMemory`. */
export interface InMemoryOptions extends AppOptions {
  /** The log to run on, if not a new one in memory: `memoryLog()` shared with other apps, or one of your own. */
  readonly log?: Log | undefined;
}

/**
 * The same app as `connect` gives, with no server. It runs the same code down to the stored bytes.
 *
 * @example
 * ```ts
 * import { inMemory } from "contrail-es";
 *
 * const app = inMemory();
 * console.log(await app.store.head());
 * await app.close();
 * ```
 */
export function inMemory(options: InMemoryOptions = {}): App {
  const settings = settingsFrom("inMemory", options, ["log"]);
  const { log = memoryLog() } = options;
  checkObject("log", log);
  for (const method of ["append", "last", "get", "lastSequence", "scan"] as const)
    checkFunction(`log.${method}`, log[method]);
  return createApp(memoryBackend(log), settings);
}

/** An app in memory whose commands get `newId`, if there is one, in place of their own. Not public. */
export function inMemoryWithIds(options: AppOptions, newId: (() => string) | undefined): App {
  return createApp(memoryBackend(memoryLog()), { ...settingsFrom("inMemory", options, []), newId });
}
