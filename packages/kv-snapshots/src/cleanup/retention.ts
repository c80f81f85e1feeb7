const DAY_MS = 24 * 60 * 60 * 1_000;
/** A rolling deploy runs two versions, and may be rolled back to a third. */
const KEPT_FINGERPRINTS = 3;
const MAX_IDLE_MS = 7 * DAY_MS;

/** What is known of the code with one fingerprint. Times are milliseconds since 1970. */
export interface FingerprintUse {
  /** When it last wrote a snapshot, roughly. */
  readonly writtenAt: number;
  /** When a sweep found its snapshots. This is for code that does not record its own use, such as the first release. */
  readonly foundAt?: number;
  /** Its snapshots were collected, and this many keys stay behind with empty values. */
  readonly emptyKeys?: number;
  /** It wrote again after its snapshots were collected, so it still runs however many newer versions there are. */
  readonly returned?: boolean;
}

/** The uses of one aggregate type's fingerprints. */
export type FingerprintUses = Readonly<Record<string, FingerprintUse>>;

/** The uses, once this fingerprint has written a snapshot. */
export function withWrite(uses: FingerprintUses, fingerprint: string, now: number): FingerprintUses {
  const known = uses[fingerprint];
  const returned = known?.returned || known?.emptyKeys !== undefined;
  return { ...uses, [fingerprint]: returned ? { writtenAt: now, returned } : { writtenAt: now } };
}

/** The fingerprints whose snapshots are due to be collected. */
export function obsoleteFingerprints(uses: FingerprintUses, current: string, now: number): string[] {
  return Object.entries(uses)
    .filter(([fingerprint, { emptyKeys }]) => fingerprint !== current && emptyKeys === undefined)
    .sort(([, a], [, b]) => b.writtenAt - a.writtenAt)
    .filter(([, use], rank) => isIdle(use, now) || (rank >= KEPT_FINGERPRINTS - 1 && !use.returned))
    .map(([fingerprint]) => fingerprint);
}

/** Drops the fingerprints that have no keys left and have long been idle. */
export function withoutExpired(uses: FingerprintUses, now: number): FingerprintUses {
  return Object.fromEntries(Object.entries(uses).filter(([, use]) => use.emptyKeys !== 0 || !isIdle(use, now)));
}

function isIdle({ writtenAt, foundAt = 0 }: FingerprintUse, now: number): boolean {
  return now - Math.max(writtenAt, foundAt) > MAX_IDLE_MS;
}
