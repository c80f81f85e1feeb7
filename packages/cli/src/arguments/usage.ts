import { parsePosition } from "@contrail-es/event";
import { InvalidArgumentError } from "commander";

/** A command line that cannot be run as it is written. */
export class UsageError extends Error {}

/** Makes a parser for a whole number in a range. */
export function integer(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  const range = most === Number.MAX_SAFE_INTEGER ? `${least} or more` : `from ${least} to ${most}`;
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number, ${range}.`);
  };
}

/** Parses a port, of which 0 means any that is free. */
export const port: (text: string) => number = integer(0, 65_535);

/** Parses a position. */
export function position(text: string): string {
  try {
    parsePosition(text);
    return text;
  } catch {
    throw new InvalidArgumentError("It must be a position as history and tail show it.");
  }
}

/** Parses a time. One without a zone is refused, since it would mean another moment on each machine. */
export function time(text: string): Date {
  const [, day] = /^(\d{4}-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/.exec(text) ?? [];
  // Date rolls the 30th of February over into March.
  if (day && !Number.isNaN(Date.parse(text)) && new Date(day).toISOString().startsWith(day)) return new Date(text);
  throw new InvalidArgumentError("It must be a day such as 2026-01-31, or a time such as 2026-01-31T12:00:00Z.");
}

/** Runs a check of the library's on an argument, so that its refusal counts as bad usage. */
export function asUsage<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}
