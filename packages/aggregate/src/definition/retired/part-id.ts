import { createHash } from "node:crypto";

/**
 * The id of one part of a stored event: its own for the first, and else a version 8 UUID. Users' idempotency keys and
 * workflows' command ids are made from it, so it must never change.
 */
export function partId(storedId: string, part: number): string {
  if (part === 0) return storedId;
  const hex = createHash("sha256").update(`${storedId}:${part}`).digest("hex");
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-8${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}
