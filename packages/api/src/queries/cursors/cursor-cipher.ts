import { createCipheriv, createDecipheriv, createHmac, randomBytes } from "node:crypto";

const SALT_BYTES = 16;
const TAG_BYTES = 16;
const BLOCK_BYTES = 192;
// Each cursor has a key of its own, so one nonce does for all, however many cursors a secret has encrypted.
const NONCE = Buffer.alloc(12);

/**
 * Encrypts a view's cursor, which holds the last document's `key` and the values that it is sorted by. Those values are
 * padded to whole blocks, or the length would tell how many digits a hidden number has. The key is not counted, since
 * a client that can choose it could otherwise find where a block ends.
 */
export function encryptCursor(secret: Uint8Array, scope: string, cursor: string, key: string): string {
  const keyLength = Math.floor((Buffer.byteLength(JSON.stringify(key)) * 4) / 3);
  const padded = cursor.padEnd(keyLength + Math.ceil((cursor.length - keyLength) / BLOCK_BYTES) * BLOCK_BYTES);
  const salt = randomBytes(SALT_BYTES);
  const cipher = createCipheriv("aes-256-gcm", keyFor(secret, salt, scope), NONCE);
  return Buffer.concat([salt, cipher.update(padded), cipher.final(), cipher.getAuthTag()]).toString("base64url");
}

/** The reverse of `encryptCursor`, or `undefined` for any text that it did not give for this secret and scope. */
export function decryptCursor(secret: Uint8Array, scope: string, text: string): string | undefined {
  const bytes = Buffer.from(text, "base64url");
  if (bytes.length <= SALT_BYTES + TAG_BYTES || bytes.toString("base64url") !== text) return undefined;
  const decipher = createDecipheriv("aes-256-gcm", keyFor(secret, bytes.subarray(0, SALT_BYTES), scope), NONCE);
  decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
  try {
    return Buffer.concat([decipher.update(bytes.subarray(SALT_BYTES, -TAG_BYTES)), decipher.final()])
      .toString()
      .trimEnd();
  } catch {
    return undefined;
  }
}

function keyFor(secret: Uint8Array, salt: Uint8Array, scope: string): Buffer {
  return createHmac("sha256", secret).update(salt).update(scope).digest();
}
