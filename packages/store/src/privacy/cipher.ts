import { createCipheriv, createDecipheriv, randomFillSync } from "node:crypto";

/** The size of a master key, and of a person's. */
export const KEY_BYTES = 32;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

// Asking the system for each nonce would cost as much as the encryption.
const nonces = Buffer.alloc(256 * NONCE_BYTES);
let used = nonces.length;

/** AES-256-GCM, as base64 of the nonce, the ciphertext and the tag. It decrypts only with the same `associatedData`. */
export function encrypt(key: Uint8Array, plain: Uint8Array, associatedData: readonly unknown[]): string {
  if (used === nonces.length) {
    randomFillSync(nonces);
    used = 0;
  }
  const nonce = nonces.subarray(used, used + NONCE_BYTES);
  used += NONCE_BYTES;
  const cipher = createCipheriv("aes-256-gcm", key, nonce).setAAD(Buffer.from(JSON.stringify(associatedData)));
  return Buffer.concat([nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()]).toString("base64");
}

/** The reverse of `encrypt`, or `undefined` if the key is another, or the text was altered or moved. */
export function decrypt(key: Uint8Array, text: string, associatedData: readonly unknown[]): Buffer | undefined {
  try {
    const bytes = Buffer.from(text, "base64");
    if (bytes.length < NONCE_BYTES + TAG_BYTES) return undefined;
    const decipher = createDecipheriv("aes-256-gcm", key, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
    decipher.setAAD(Buffer.from(JSON.stringify(associatedData))).setAuthTag(bytes.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
  } catch {
    return undefined;
  }
}
