import { parsePosition, positionAfter, START } from "@contrail-es/event";
import { checkDate, checkOptions, invalidInput, type Wait } from "@contrail-es/runtime";
import { type Commits, parseCommit, pastEndOfLogError } from "@contrail-es/store";
import type { StartAt } from "../subscription.js";
import { type VerifiedPosition, verifiedPositionOf } from "./verified-position.js";

/** Refuses anything but a place to start. */
export function checkStart(start: unknown): asserts start is StartAt {
  if (start === "beginning" || start === "now") return;
  if (typeof start !== "object" || start === null || Object.keys(start).length !== 1) {
    throw invalidInput("The place to start", '"beginning", "now", { after: position } or { since: date }', start);
  }
  checkOptions("The place to start", start, ["after", "since"]);
  if ("after" in start) parsePosition(start.after, "after");
  else checkDate("since", (start as { since: unknown }).since);
}

/** The position after which to read, for a place to start. */
export async function resolveStart({ log }: Commits, start: StartAt, wait: Wait): Promise<VerifiedPosition> {
  if (start === "beginning") return { position: START };
  const last = await log.lastSequence(wait);
  const at = async (sequence: number, index?: number): Promise<VerifiedPosition> => {
    const entry = sequence > 0 ? await log.get(sequence, wait) : undefined;
    return entry ? verifiedPositionOf(entry, index) : { position: positionAfter(sequence) };
  };
  if (start === "now") return at(last);
  if ("after" in start) {
    const { sequence, index } = parsePosition(start.after);
    if (sequence > last) throw pastEndOfLogError(start.after);
    return at(sequence, index);
  }
  let before = 0;
  for await (const entries of log.scan({ after: 0, through: last }, wait)) {
    for (const entry of entries) {
      const index = parseCommit(entry).events.findIndex(({ time }) => Date.parse(time) >= start.since.getTime());
      if (index >= 0) return index > 0 ? verifiedPositionOf(entry, index - 1) : at(before);
      before = entry.sequence;
    }
  }
  return at(last);
}
