import { types } from "node:util";
import {
  ContrailError,
  checkFunction,
  checkMilliseconds,
  checkObject,
  checkOptions,
  invalidInput,
} from "@contrail-es/runtime";
import { KEY_BYTES } from "./cipher.js";
import type { KeyStore } from "./keys/key-store.js";

/** How an app encrypts personal fields. */
export interface EncryptionOptions {
  /** Wraps every person's key: 32 random bytes, or their base64. Without it no personal field can be read again. */
  readonly masterKey: string | Uint8Array;
  /** More master keys, to unwrap with while one is being rotated. */
  readonly otherMasterKeys?: readonly (string | Uint8Array)[] | undefined;
  /** Where persons' keys are kept. Defaults to a NATS key-value bucket. */
  readonly keyStore?: KeyStore | undefined;
  /** How long this process may still hold a person's data after another has forgotten them. Defaults to 5 seconds. */
  readonly cacheMs?: number | undefined;
}

/** The options, checked. The first master key is the one that wraps. */
export interface Encryption {
  readonly masterKeys: readonly Buffer[];
  readonly keyStore: KeyStore | undefined;
  readonly cacheMs: number;
}

/** Checks the options. No error quotes a key. */
export function encryptionFrom(options: EncryptionOptions): Encryption {
  if (typeof options !== "object" || types.isUint8Array(options) || Array.isArray(options)) {
    throw new ContrailError("INVALID_INPUT", "encryption must be an object: { masterKey }.");
  }
  checkOptions("encryption", options, ["masterKey", "otherMasterKeys", "keyStore", "cacheMs"]);
  const { masterKey, otherMasterKeys = [], keyStore, cacheMs = 5_000 } = options;
  if (!Array.isArray(otherMasterKeys)) throw invalidInput("otherMasterKeys", "an array", typeof otherMasterKeys);
  checkMilliseconds("cacheMs", cacheMs, 100);
  if (keyStore !== undefined) {
    checkObject("keyStore", keyStore);
    for (const method of ["read", "write", "names"] as const) checkFunction(`keyStore.${method}`, keyStore[method]);
  }
  return { masterKeys: [masterKey, ...otherMasterKeys].map(masterKeyFrom), keyStore, cacheMs };
}

function masterKeyFrom(key: unknown): Buffer {
  if (types.isUint8Array(key) && key.length === KEY_BYTES) return Buffer.from(key);
  if (typeof key === "string" && /^[\w+/-]{43}=?$/.test(key.trim())) return Buffer.from(key.trim(), "base64");
  const message = `A master key must be ${KEY_BYTES} bytes, or their base64. Make one with: openssl rand -base64 ${KEY_BYTES}`;
  throw new ContrailError("INVALID_INPUT", message);
}

/** The error for what needs a master key, in an app that has none. */
export function noEncryptionError(what: string): ContrailError {
  return new ContrailError("MISCONFIGURED", `${what} needs a master key. Give the app encryption: { masterKey }.`);
}
