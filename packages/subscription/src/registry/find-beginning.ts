import { type Log, parsePosition } from "@contrail-es/event";
import type { Logger, Wait } from "@contrail-es/runtime";
import { type Commits, parseCommit } from "@contrail-es/store";
import type { CheckpointCopies } from "../checkpoints/checkpoint-copies.js";
import { resolveStart } from "../checkpoints/start-position.js";
import type { VerifiedPosition } from "../checkpoints/verified-position.js";
import type { StartAt } from "../subscription.js";
import type { Beginning } from "./registry.js";

// An ordinary commit is stored within this time of being made, if the clocks agree.
const WRITE_DELAY_MS = 500;

interface NewName {
  readonly name: string;
  readonly start: StartAt;
  readonly resume: ((wait: Wait) => Promise<Beginning | undefined>) | undefined;
}

/** Where a name that is not registered begins: where it left off, if any trace of that remains, or else at `start`. */
export async function findBeginning(
  { name, start, resume }: NewName,
  commits: Commits,
  copies: CheckpointCopies,
  logger: Logger,
  wait: Wait,
): Promise<Beginning> {
  // The search for an earlier run takes time, and "now" must not move on meanwhile.
  const now = start === "now" ? await resolveStart(commits, start, wait) : undefined;
  const resumed = await resume?.(wait);
  if (resumed || !now) return resumed ?? { start: await resolveStart(commits, start, wait) };
  const copy = await copies.find(name, commits.log.id, wait);
  if (!copy) {
    await logPassedOver(commits.log, logger, name, now, wait);
    return { start: now };
  }
  const message = `The checkpoint of ${name} is gone, so it resumes from a copy, after position ${copy.position}. Some events may come again.`;
  logger.warn(message, { subscription: name });
  return { start: copy };
}

/** Says that a new name with `start: "now"` passes over the log so far. After an import, that may be a loss. */
async function logPassedOver(
  log: Log,
  logger: Logger,
  name: string,
  start: VerifiedPosition,
  wait: Wait,
): Promise<void> {
  if (parsePosition(start.position).sequence === 0) return;
  const facts = { subscription: name, position: start.position };
  const message = `${name} has no checkpoint and starts "now", so it passes over all events up to position ${start.position}.`;
  if (!(await seemsImported(log, wait).catch(() => false))) return logger.info(message, facts);
  const advice = `They seem to be imported. If ${name} had not handled them all before the export, reset it to where it was.`;
  logger.warn(`${message} ${advice}`, facts);
}

/** An import keeps the times of events, so its first commit is stored long after the time that it bears. */
async function seemsImported(log: Log, wait: Wait): Promise<boolean> {
  const first = await log.get(1, wait);
  const time = first && parseCommit(first).events[0]?.time;
  return time !== undefined && (await log.sequenceNear?.(new Date(Date.parse(time) + WRITE_DELAY_MS), wait)) === 1;
}
