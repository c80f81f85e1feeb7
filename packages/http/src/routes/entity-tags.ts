import { createHash } from "node:crypto";

const TAG = /^"(\d{1,15})(-[0-9a-f]{16})?"$/;
const FORGOTTEN_FIELD = '"$forgotten":true';

/** A version as an entity tag. */
export function etagOf(version: number): string {
  return `"${version}"`;
}

/** Forgetting changes a state and not its version, so the tag of a state with a forgotten field also has a digest. */
export function stateEtagOf(version: number, json: string): string {
  if (!json.includes(FORGOTTEN_FIELD)) return etagOf(version);
  return `"${version}-${createHash("sha256").update(json).digest("hex").slice(0, 16)}"`;
}

/** The version in an entity tag of either form. */
export function versionIn(etag: string): number | undefined {
  const digits = TAG.exec(etag)?.[1];
  return digits === undefined ? undefined : Number(digits);
}
