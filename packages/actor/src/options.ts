import { checkInteger, checkMilliseconds, checkOptions } from "@contrail-es/runtime";

/** How an app runs the actors of one type. */
export interface ActorOptions {
  /** How many messages an actor holds besides the one that it is handling. Later callers wait. Defaults to 1,000. */
  readonly mailboxSize?: number | undefined;
  /** How long an actor with no work stays in memory. Defaults to 60,000. */
  readonly idleMs?: number | undefined;
  /** Past this many live actors, the longest idle are passivated early. Busy ones never are. Defaults to 10,000. */
  readonly maxActors?: number | undefined;
  /** How much of one actor's background work runs at once. Defaults to 8. */
  readonly backgroundConcurrency?: number | undefined;
}

/** The options with their defaults filled in. */
export type ActorSettings = { readonly [Name in keyof ActorOptions]-?: number };

/** How many callers may wait for room in one mailbox, and how much background work for its turn on one actor. */
export const MAX_WAITING = 10_000;

/** For one type: how many messages may wait past `mailboxSize` in all, and how many busy actors may live past `maxActors`. */
export const MAX_OVERLOAD = 250_000;

/** Checks the options and fills in the defaults. */
export function settingsFrom(options: ActorOptions): ActorSettings {
  checkOptions("actor", options, ["mailboxSize", "idleMs", "maxActors", "backgroundConcurrency"]);
  const { mailboxSize = 1_000, idleMs = 60_000, maxActors = 10_000, backgroundConcurrency = 8 } = options;
  checkInteger("mailboxSize", mailboxSize, 1);
  checkMilliseconds("idleMs", idleMs);
  checkInteger("maxActors", maxActors, 1, 10_000_000);
  checkInteger("backgroundConcurrency", backgroundConcurrency, 1);
  return { mailboxSize, idleMs, maxActors, backgroundConcurrency };
}
