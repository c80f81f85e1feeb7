import { createHash } from "node:crypto";
import type { Snapshot } from "@contrail-es/event";
import { deserialize, serialize, type Wait } from "@contrail-es/runtime";
import { decrypt, encrypt, type KeyDependencies, type Keyring, type Keys } from "@contrail-es/store";

/** A snapshot's state, encrypted because it may hold personal data. Decrypting it takes the keys of all its persons. */
export interface SealedState {
  readonly keys: readonly string[];
  readonly data: string;
}

/** Encrypts a snapshot's state. Gives `undefined` if one of its persons has been forgotten meanwhile. */
export async function sealState(
  snapshot: Snapshot,
  { names }: KeyDependencies,
  keyring: Keyring,
  wait: Wait,
): Promise<SealedState | undefined> {
  const keys = [...names].sort();
  const key = combineKeys(keys, await keyring.fetch(keys, wait));
  return (
    key && { keys, data: encrypt(key, Buffer.from(serialize(snapshot.state, "The snapshot")), [snapshot.eventId]) }
  );
}

/** The reverse of `sealState`, or `undefined` if one of the persons has been forgotten. */
export async function openState(
  { eventId }: Snapshot,
  sealed: SealedState,
  keyring: Keyring,
  wait: Wait,
): Promise<{ state: unknown; keyDependencies: KeyDependencies } | undefined> {
  const keys = await keyring.fetch(sealed.keys, wait);
  const key = combineKeys(sealed.keys, keys);
  if (!key) return undefined;
  const plain = decrypt(key, sealed.data, [eventId]);
  if (!plain) throw new Error("It was sealed with other keys.");
  return { state: deserialize(plain.toString()), keyDependencies: { epoch: keys.epoch, names: new Set(sealed.keys) } };
}

function combineKeys(names: readonly string[], { byName }: Keys): Buffer | undefined {
  const hash = createHash("sha256").update("contrail snapshot");
  for (const name of names) {
    const key = byName.get(name);
    if (!key) return undefined;
    hash.update(key);
  }
  return hash.digest();
}
