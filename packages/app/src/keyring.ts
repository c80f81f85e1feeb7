import { Lazy } from "@contrail-es/runtime";
import { Commits, KeyRecords, Keyring, keyStoreIn } from "@contrail-es/store";
import type { Backend } from "./backend.js";
import type { AppSettings } from "./options.js";

/** An app's keyring, if it has a master key. The bucket of keys is created on first use. */
export function keyringFor(
  backend: Backend,
  { encryption, codecs, clock, timeoutMs }: AppSettings,
): Keyring | undefined {
  if (!encryption) return undefined;
  const bucket = new Lazy(() => backend.openBucket("keys", { timeoutMs }));
  const { masterKeys, cacheMs, keyStore = keyStoreIn(() => bucket.get()) } = encryption;
  const records = new KeyRecords(
    keyStore,
    masterKeys,
    new Commits(backend.log, codecs, undefined, undefined, clock),
    timeoutMs,
  );
  return new Keyring(records, backend.log, cacheMs);
}
