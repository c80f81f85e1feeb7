/** The classic write skew. Each ward has two doctors, and at least one of them must be on call. */
import type { Entry } from "./history.js";

/** The id of one of a ward's doctors. */
export const doctorOf = (ward: number, index: 0 | 1): string => `ward${ward}-${index}`;

/** The other doctor of the same ward. */
export const colleagueOf = (doctor: string): string => `${doctor.slice(0, -1)}${doctor.endsWith("0") ? 1 : 0}`;

/** A doctor starts on call, and each event changes that. */
export const isOnCall = (version: number): boolean => version % 2 === 0;

/** The events that left a ward with nobody on call. */
export function writeSkewsIn(log: readonly Entry[]): Entry[] {
  const versions = new Map<string, number>();
  return log.filter(({ type, id, version }) => {
    if (type !== "doctor") return false;
    versions.set(id, version);
    return !isOnCall(version) && !isOnCall(versions.get(colleagueOf(id)) ?? 0);
  });
}
