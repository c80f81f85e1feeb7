import { NodeBuffer } from "../platform.js";

/** Bytes as base64. */
export function toBase64(bytes: Uint8Array): string {
  if (NodeBuffer) return (NodeBuffer.isBuffer(bytes) ? bytes : NodeBuffer.from(bytes)).toString("base64");
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

/** The reverse of `toBase64`, as a `Buffer` where there is one. Gives `undefined` for any text that it would not write. */
export function fromBase64(text: string): Uint8Array | undefined {
  try {
    const bytes = NodeBuffer?.from(text, "base64") ?? Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0));
    // Decoders pass over some of what is not base64, and would give other bytes than were stored.
    return toBase64(bytes) === text ? bytes : undefined;
  } catch {
    return undefined;
  }
}
