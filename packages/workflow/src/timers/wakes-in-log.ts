import type { Log } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import { parseCommit } from "@contrail-es/store";
import type { InstanceStore } from "../instances/instance-store.js";
import { wakeTime } from "../instances/step.js";
import type { Wake } from "./timer-index.js";

/** Reads the whole log for when each instance of a partition must be woken. The timer index is rebuilt from this. */
export async function wakesInLog(
  log: Log,
  store: InstanceStore,
  type: string,
  isOwn: (key: string) => boolean,
  wait: Wait,
): Promise<Map<string, Wake>> {
  const wakes = new Map<string, Wake>();
  for await (const entries of log.scan({ after: 0, through: await log.lastSequence(wait) }, wait)) {
    for (const entry of entries) {
      if (entry.aggregateType !== type || !isOwn(entry.aggregateId)) continue;
      const commit = parseCommit(entry);
      const at = wakeTime(store.stepIn(commit));
      if (at === undefined) wakes.delete(entry.aggregateId);
      else wakes.set(entry.aggregateId, { at, version: commit.version });
    }
    await new Promise(setImmediate);
  }
  return wakes;
}
