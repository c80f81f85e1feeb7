import type { StreamInfo } from "@nats-io/jetstream";

// Leaders send heartbeats each second, and a follower waits four or more after the last before it calls an election.
const UNRIVALLED_MS = 3_000;
const MISSED_HEARTBEAT_MS = 1_500;
// Asking again this long before the end spares readers a wait.
const RENEWAL_MS = 500;

/**
 * What is known of the leader of a replicated stream. The server does not check with its peers before it answers a
 * read, and a leader that is cut off goes on answering for up to 20 seconds, long after another has taken writes.
 */
export class Leadership {
  /** Names one unbroken reign of one server. */
  term = "";
  /** A follower had gone silent when the leader was last asked. */
  missesPeer = false;
  #unrivalledUntil = 0;

  /** Whether no other server can have been elected, because this one has just heard from all of them. */
  get isUnrivalled(): boolean {
    return this.#unrivalledUntil === Infinity || performance.now() < this.#unrivalledUntil;
  }

  get needsRenewal(): boolean {
    return this.#unrivalledUntil !== Infinity && performance.now() > this.#unrivalledUntil - RENEWAL_MS;
  }

  /** Takes note of an answer, from `isFromLeader`, to a question that was asked at `askedAt`. */
  note(info: StreamInfo, askedAt: number): void {
    const [{ cluster }, copies] = [info, copiesOf(info)];
    if (copies <= 1) {
      this.#unrivalledUntil = Infinity;
      this.missesPeer = false;
      return;
    }
    this.term = termOf(cluster) ?? "";
    const longest = silencesOf(cluster)[copies - 2] ?? Infinity;
    this.missesPeer = longest > MISSED_HEARTBEAT_MS;
    this.#unrivalledUntil = askedAt + UNRIVALLED_MS - longest;
  }
}

/** A replica answers when there is no leader, and a leader that is cut off answers until it notices. */
export function isFromLeader(info: StreamInfo): boolean {
  const [{ cluster }, copies] = [info, copiesOf(info)];
  if (copies <= 1) return true;
  // Whoever answers leaves itself out of the replicas.
  if (!termOf(cluster) || cluster?.replicas?.some((peer) => peer.name === cluster.leader)) return false;
  return 1 + silencesOf(cluster).filter((ms) => ms < UNRIVALLED_MS).length > copies / 2;
}

/** How many servers hold a stream. While it is scaled down or moved, that is more than its settings say. */
export function copiesOf({ cluster, config }: StreamInfo): number {
  const peers = cluster?.replicas?.filter(({ name }) => name !== cluster.leader).length ?? 0;
  return Math.max(config.num_replicas, 1 + peers);
}

/** Names a reign. A server that has won an election gives no date until it has applied all that came before. */
export function termOf(cluster: StreamInfo["cluster"]): string | undefined {
  const { leader, leader_since } = (cluster ?? {}) as { leader?: string; leader_since?: string };
  return leader && leader_since ? `${leader} ${leader_since}` : undefined;
}

/** How long each follower has gone unheard, the shortest first. */
function silencesOf(cluster: StreamInfo["cluster"]): number[] {
  return (cluster?.replicas ?? []).map(({ active }) => (active > 0 ? active / 1e6 : Infinity)).sort((a, b) => a - b);
}
