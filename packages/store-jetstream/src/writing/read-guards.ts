import { isOlderThan } from "@contrail-es/connection";

/**
 * Whether a server of this version checks a guard on another subject reliably. Older ones keep that subject in a buffer
 * which the batch's next message overwrites. Only the stream's leader checks guards, so only its version counts.
 */
export function checksReadGuards(version: string | undefined): boolean {
  return !isOlderThan(version, "2.14.4");
}
