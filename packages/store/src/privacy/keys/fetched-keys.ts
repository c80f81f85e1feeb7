/** Persons' keys, as they were fetched. */
export interface Keys {
  /** The keyring's epoch at the time. What they decrypted may be kept in memory only while that lasts. */
  readonly epoch: number;
  /** `null` for a key that was destroyed. */
  readonly byName: ReadonlyMap<string, Buffer | null>;
}

/** Reads every personal field as forgotten, for a look at the rest of an event that fetches no key. */
export const NO_KEYS: Keys = { epoch: -1, byName: Object.assign(new Map(), { get: () => null }) };

/** The keys that decrypted the events behind a state, and the oldest epoch in which one of them was fetched. */
export interface KeyDependencies {
  readonly epoch: number;
  readonly names: ReadonlySet<string>;
}

/** The dependencies with these keys added. A key that was already destroyed decrypted nothing, so it is left out. */
export function withKeyDependencies(
  dependencies: KeyDependencies | undefined,
  keys: Keys,
  names: Iterable<string>,
): KeyDependencies | undefined {
  const live = [...names].filter((name) => keys.byName.get(name));
  if (live.every((name) => dependencies?.names.has(name) && dependencies.epoch <= keys.epoch)) return dependencies;
  return {
    epoch: Math.min(keys.epoch, dependencies?.epoch ?? Infinity),
    names: new Set([...(dependencies?.names ?? []), ...live]),
  };
}
