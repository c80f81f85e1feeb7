import type { CommandRecord } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import type { Commit, Commits } from "@contrail-es/store";

// Few commits are usually after the sequence, and on a large log each one that is read may cost a block.
const FIRST_STEP_VERSIONS = 1;

/**
 * Looks in the log for commands that were stored after a sequence. A hot aggregate can pass any window of recent ids
 * during a failover, so Contrail's own retries rest on this and not on the window.
 */
export async function findCommandsInLog(
  commits: Commits,
  last: Commit,
  after: number,
  wanted: ReadonlySet<string>,
  wait: Wait,
): Promise<Map<string, CommandRecord>> {
  const found = new Map<string, CommandRecord>();
  // History is read by version, but `after` is a sequence. So go back in ever longer steps until `after` is passed.
  for (let to = last.version, step = FIRST_STEP_VERSIONS; to >= 1 && last.sequence > after; step *= 4) {
    let earliest: Commit | undefined;
    for await (const batch of commits.history(last, { from: Math.max(1, to - step), to }, wait)) {
      earliest ??= batch[0];
      for (const { events, firstVersion } of batch) {
        for (const [index, { commandId }] of events.entries()) {
          if (commandId === undefined || !wanted.has(commandId)) continue;
          const version = firstVersion + index;
          const known = found.get(commandId);
          if (!known || known[1] > version) found.set(commandId, [commandId, version, version]);
          else if (known[2] === version - 1) found.set(commandId, [commandId, known[1], version]);
        }
      }
    }
    if (!earliest || earliest.sequence <= after) break;
    to = earliest.firstVersion - 1;
  }
  return found;
}
