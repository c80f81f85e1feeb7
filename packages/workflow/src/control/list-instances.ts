import { checkInteger, invalidInput, type Wait, withoutContext } from "@contrail-es/runtime";
import type { Commits } from "@contrail-es/store";
import { instanceTypeOf, stepOf } from "../instances/read-step.js";
import { dueDates } from "../instances/step.js";
import { type ListingServices, StatusIndex } from "../listing/status-index.js";
import { STATUSES } from "../listing/status-segments.js";
import type { InstanceListOptions, InstancePage, ListedInstance } from "../workflow.js";

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 1_000;
// An index has a row in memory for each instance, so it is dropped once nobody has listed for this long.
const IDLE_MS = 60_000;

interface KeptIndex {
  readonly index: StatusIndex;
  idle?: NodeJS.Timeout;
}

const indexes = new WeakMap<Commits, Map<string, KeptIndex>>();

/**
 * A page of a workflow's instances, in the order in which they began. This needs no definition, so the command line can
 * do it too. Calls that pass the same `commits` share one index.
 */
export async function listInstances(
  services: ListingServices,
  name: string,
  { status, limit = DEFAULT_LIMIT, cursor }: Pick<InstanceListOptions, "status" | "limit" | "cursor">,
  wait: Wait,
): Promise<InstancePage> {
  if (status !== undefined && !STATUSES.includes(status))
    throw invalidInput("status", '"running", "ended" or "cancelled"', status);
  checkInteger("limit", limit, 1, MAX_LIMIT);
  let after = cursor === undefined ? undefined : keyInCursor(name, cursor);
  const table = await withIndex(services, name, (index) => index.current(wait));
  if (after !== undefined && !table.get(after)) throw badCursor(name, cursor);

  const instances: ListedInstance[] = [];
  while (instances.length < limit) {
    const keys = table.keys(status, after, limit - instances.length);
    if (keys.length === 0) break;
    after = keys.at(-1);
    for (const instance of await Promise.all(keys.map((key) => readInstance(services.commits, name, key, wait)))) {
      // It may have ended since the index was brought up to date.
      if (instance && (status === undefined || instance.status === status)) instances.push(instance);
    }
  }
  const isLast = table.keys(status, after, 1).length === 0;
  return { instances, cursor: isLast ? undefined : cursorAfter(name, after as string) };
}

async function readInstance(
  commits: Commits,
  name: string,
  key: string,
  wait: Wait,
): Promise<ListedInstance | undefined> {
  const last = await commits.last({ aggregateType: instanceTypeOf(name), aggregateId: key }, wait);
  if (!last) return undefined;
  const event = commits.decidedEvent(last, last.events.length - 1);
  const step = stepOf(event);
  return {
    key,
    status: step.status ?? "running",
    version: last.version,
    updatedAt: event.time,
    timers: dueDates(step),
  };
}

async function withIndex<T>(
  services: ListingServices,
  name: string,
  work: (index: StatusIndex) => Promise<T>,
): Promise<T> {
  const byName = indexes.get(services.commits) ?? new Map<string, KeptIndex>();
  indexes.set(services.commits, byName);
  const kept: KeptIndex = byName.get(name) ?? { index: new StatusIndex(services, name) };
  byName.set(name, kept);
  clearTimeout(kept.idle);
  try {
    return await work(kept.index);
  } finally {
    clearTimeout(kept.idle);
    kept.idle = withoutContext(() => setTimeout(() => byName.delete(name), IDLE_MS).unref());
  }
}

/** A cursor names the last instance of its page. An import keeps the order of instances, so the cursor holds there too. */
function cursorAfter(name: string, key: string): string {
  return Buffer.from(`${name}@${key}`).toString("base64url");
}

function keyInCursor(name: string, cursor: unknown): string {
  if (typeof cursor !== "string") throw badCursor(name, cursor);
  const text = Buffer.from(cursor, "base64url").toString();
  const key = text.slice(name.length + 1);
  if (cursorAfter(name, key) !== cursor) throw badCursor(name, cursor);
  return key;
}

function badCursor(name: string, cursor: unknown): Error {
  return invalidInput("cursor", `the cursor of an earlier page of ${name}`, cursor);
}
