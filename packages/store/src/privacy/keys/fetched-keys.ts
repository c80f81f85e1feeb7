/** Persons' keys, as they were fetched. */
export interface Keys {
  /** The keyring's epoch at the time. What they opened may be kept in memory only while that lasts. */
  readonly epoch: number;
  /** `null` for a key that was destroyed. */
  readonly byName: ReadonlyMap<string, Buffer | null>;
}

/** Reads every personal field as forgotten, for a look at the rest of an event that fetches no key. */
export const NO_KEYS: Keys = { epoch: -1, byName: Object.assign(new Map(), { get: () => null }) };

/** The keys that opened what went into a state, and the oldest epoch in which one did. */
export interface KeyDependencies {
  readonly epoch: number;
  readonly names: ReadonlySet<string>;
}

/** A taint with these keys added. One that is already destroyed gave nothing away. */
export function withKeyDependencies(
  taint: KeyDependencies | undefined,
  keys: Keys,
  names: Iterable<string>,
): KeyDependencies | undefined {
  const live = [...names].filter((name) => keys.byName.get(name));
  if (live.every((name) => taint?.names.has(name) && taint.epoch <= keys.epoch)) return taint;
  return { epoch: Math.min(keys.epoch, taint?.epoch ?? Infinity), names: new Set([...(taint?.names ?? []), ...live]) };
}
