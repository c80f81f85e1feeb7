import { randomFillSync } from "node:crypto";
import { v7 } from "uuid";

const RANDOM_BYTES = 16;

// Asking the system for each id's random bytes is slow, and ids are made on the hot paths.
const pool = Buffer.alloc(256 * RANDOM_BYTES);
const options = { random: new Uint8Array(RANDOM_BYTES), msecs: 0, seq: 0 };
let used = pool.length;

const bytes = new Uint8Array(RANDOM_BYTES);
const text = Buffer.from("00000000-0000-0000-0000-000000000000");
const DIGITS = Buffer.from("0123456789abcdef");
const DASH = 45;

/** A UUIDv7. Ids that are made in the same millisecond sort in the order of their making. */
export function newId(): string {
  if (used === pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  const now = Date.now();
  options.seq = now === options.msecs ? options.seq + 1 : pool.readUInt32BE(used) >>> 2;
  options.msecs = now;
  for (let at = 0; at < RANDOM_BYTES; at++) options.random[at] = pool[used++] as number;
  v7(options, bytes);
  // The library joins 20 strings for this, which leaves a kilobyte of garbage.
  for (let at = 0, to = 0; at < RANDOM_BYTES; at++, to += 2) {
    if (text[to] === DASH) to++;
    text[to] = DIGITS[(bytes[at] as number) >> 4] as number;
    text[to + 1] = DIGITS[(bytes[at] as number) & 15] as number;
  }
  return text.toString("latin1");
}
