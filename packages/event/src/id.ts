import { randomFillSync } from "node:crypto";
import { v7 } from "uuid";

const RANDOM_BYTES = 16;

// Asking the system for each id's random bytes would take a fifth of an append's time.
const pool = Buffer.alloc(256 * RANDOM_BYTES);
const options = { random: new Uint8Array(RANDOM_BYTES), msecs: 0, seq: 0 };
let used = pool.length;

/** A UUIDv7. Those made in one millisecond rise. */
export function newId(): string {
  if (used === pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  const now = Date.now();
  options.seq = now === options.msecs ? options.seq + 1 : pool.readUInt32BE(used) >>> 2;
  options.msecs = now;
  for (let at = 0; at < RANDOM_BYTES; at++) options.random[at] = pool[used++] as number;
  return v7(options);
}
