import { type Log, parsePosition } from "@contrail-es/event";
import type { Logger, Wait } from "@contrail-es/runtime";
import { parseCommit } from "@contrail-es/store";
import type { VerifiedPosition } from "../checkpoints/verified-position.js";

// An ordinary commit is stored within this time of being made, if the clocks agree.
const WRITE_DELAY_MS = 500;

/** Says that a new name with `start: "now"` passes over the log so far. After an import, that may be a loss. */
export async function logPassedOver(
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
