import { hash } from "node:crypto";

// A slot is 128 bits of an aggregate's hash, and its version as a double. Version 0 marks a free slot.
const KEY_BYTES = 16;
const SLOT_BYTES = KEY_BYTES + 8;

/**
 * The last version seen of each aggregate: what an import must remember of a whole file. It lies outside the heap and
 * holds no names, where a `Map` would keep each id and stop at 16 million.
 */
export class VersionTable {
  #slots = Buffer.alloc(1024 * SLOT_BYTES);
  #size = 0;

  /** Records a version of 1 or more, and gives the one before it, or 0. */
  swap(key: string, version: number): number {
    const digest = hash("sha256", key, "buffer");
    const at = slotOf(this.#slots, digest);
    const before = this.#slots.readDoubleLE(at + KEY_BYTES);
    digest.copy(this.#slots, at, 0, KEY_BYTES);
    this.#slots.writeDoubleLE(version, at + KEY_BYTES);
    if (before === 0 && ++this.#size * SLOT_BYTES > 0.75 * this.#slots.length) this.#grow();
    return before;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = Buffer.alloc(2 * old.length);
    for (let at = 0; at < old.length; at += SLOT_BYTES) {
      const slot = old.subarray(at, at + SLOT_BYTES);
      if (slot.readDoubleLE(KEY_BYTES) !== 0) slot.copy(this.#slots, slotOf(this.#slots, slot));
    }
  }
}

/** Where the key at the start of `digest` is, or the free slot where it belongs. */
function slotOf(slots: Buffer, digest: Buffer): number {
  let at = (digest.readUInt32LE() * SLOT_BYTES) % slots.length;
  while (slots.readDoubleLE(at + KEY_BYTES) !== 0 && slots.compare(digest, 0, KEY_BYTES, at, at + KEY_BYTES) !== 0) {
    at = (at + SLOT_BYTES) % slots.length;
  }
  return at;
}
