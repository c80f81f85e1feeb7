import type { StreamInfo } from "@nats-io/jetstream";

// Leaders send a heartbeat each second, and a follower waits four seconds or more after the last before it calls an
// election. So no election can start this soon after a follower was heard.
const NO_ELECTION_MS = 3_000;
const MISSED_HEARTBEAT_MS = 1_500;
// The leader is asked again this long before `isSoleLeader` runs out, so that no read has to wait for the answer.
const RENEWAL_MS = 500;

/**
 * What is known of the leader of a replicated stream. The server does not check with its peers before it answers a
 * read, and a leader that is cut off goes on answering for up to 20 seconds, long after a new leader has taken writes.
 */
export class Leadership {
  /** Identifies the leader and its time in office. It changes at each election. */
  term = "";
  /** A follower had gone silent when the leader was last asked. */
  hasSilentFollower = false;
  #soleLeaderUntil = 0;

  /** Whether no other server can have been elected, because this one has just heard from all of them. */
  get isSoleLeader(): boolean {
    return this.#soleLeaderUntil === Infinity || performance.now() < this.#soleLeaderUntil;
  }

  get needsRenewal(): boolean {
    return this.#soleLeaderUntil !== Infinity && performance.now() > this.#soleLeaderUntil - RENEWAL_MS;
  }

  /** Notes an answer that has passed `isFromLeader`, to a request that was sent at `askedAt`. */
  note(info: StreamInfo, askedAt: number): void {
    const [{ cluster }, replicaCount] = [info, replicaCountOf(info)];
    if (replicaCount <= 1) {
      this.#soleLeaderUntil = Infinity;
      this.hasSilentFollower = false;
      return;
    }
    this.term = termOf(cluster) ?? "";
    const longestSilenceMs = followerSilencesMs(cluster)[replicaCount - 2] ?? Infinity;
    this.hasSilentFollower = longestSilenceMs > MISSED_HEARTBEAT_MS;
    this.#soleLeaderUntil = askedAt + NO_ELECTION_MS - longestSilenceMs;
  }
}

/**
 * Whether an answer is from a leader that has a majority. A replica answers too when there is no leader, and a leader
 * that is cut off answers until it notices.
 */
export function isFromLeader(info: StreamInfo): boolean {
  const [{ cluster }, replicaCount] = [info, replicaCountOf(info)];
  if (replicaCount <= 1) return true;
  // Whoever answers leaves itself out of the replicas.
  if (!termOf(cluster) || cluster?.replicas?.some((peer) => peer.name === cluster.leader)) return false;
  return 1 + followerSilencesMs(cluster).filter((ms) => ms < NO_ELECTION_MS).length > replicaCount / 2;
}

/** How many servers hold a stream. While it is scaled down or moved, that is more than its settings say. */
export function replicaCountOf({ cluster, config }: StreamInfo): number {
  const peers = cluster?.replicas?.filter(({ name }) => name !== cluster.leader).length ?? 0;
  return Math.max(config.num_replicas, 1 + peers);
}

/** Identifies a leader's term. A newly elected server has none until it has applied all earlier writes. */
export function termOf(cluster: StreamInfo["cluster"]): string | undefined {
  const { leader, leader_since } = (cluster ?? {}) as { leader?: string; leader_since?: string };
  return leader && leader_since ? `${leader} ${leader_since}` : undefined;
}

/** How long each follower has gone unheard, the shortest first. */
function followerSilencesMs(cluster: StreamInfo["cluster"]): number[] {
  return (cluster?.replicas ?? []).map(({ active }) => (active > 0 ? active / 1e6 : Infinity)).sort((a, b) => a - b);
}
