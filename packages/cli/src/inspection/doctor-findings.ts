import { type BucketPurpose, isOlderThan, unsafeBucketSettings } from "@contrail-es/connection";
import {
  checksReadGuards,
  countMissing,
  gapErrorIn,
  guardMissesDamage,
  mayTearBatches,
  unsafeSettings,
} from "@contrail-es/store-jetstream";
import type { JetStreamAccountStats, StreamInfo } from "@nats-io/jetstream";
import { count, counted, size } from "../output/table.js";

/** What one of the doctor's checks found. */
export interface Finding {
  readonly check: string;
  readonly status: "ok" | "warn" | "fail" | "unknown";
  readonly detail: string;
}

const NEARLY_FULL = 0.8;

/** The server tells this only to its system account and on its monitoring port. */
export const FSYNC: Finding = {
  check: "fsync",
  status: "unknown",
  detail:
    "A client cannot see it. Without sync_interval: always in each server's jetstream block, a power cut can lose acknowledged events.",
};

/** Judges the version of a server that is new enough to connect to, and says what an older one costs. */
export function serverFinding(version: string): Finding {
  const check = "server";
  const firstWrite = guardMissesDamage(version) ? ["The first write of each aggregate takes one more request."] : [];
  if (!isOlderThan(version, "2.15")) {
    const detail =
      firstWrite.length > 0
        ? `${version}. ${firstWrite[0]} From 2.15.3 it does so only once the log has 2 MB.`
        : version;
    return { check, status: "ok", detail };
  }
  const costs = [
    "With fsync, three replicas sync each message on its own, and take a fifth to a twentieth of the writes that 2.15 does.",
    ...firstWrite,
  ];
  const steps = isOlderThan(version, "2.14.7") ? ", by way of 2.14.7 or later" : "";
  return {
    check,
    status: "warn",
    detail: `${version} works, but is slower. ${costs.join(" ")} Upgrade to 2.15${steps}.`,
  };
}

/**
 * Says whether transactions are serializable, which depends on the log's leader. A client cannot list the versions in a
 * cluster, so `others` has those that it has met. Any of those servers might lead the log next.
 */
export function isolationFinding(leader: string | undefined, others: readonly string[]): Finding {
  const check = "isolation";
  const consequence =
    "an aggregate that a transaction only reads is not guarded, which allows write skew. Upgrade every server to 2.14.4 or later.";
  if (!checksReadGuards(leader)) {
    const detail = `Transactions are not serializable. The log is led by nats-server ${leader ?? "of an unknown version"}, so ${consequence}`;
    return { check, status: "warn", detail };
  }
  const older = others.find((version) => !checksReadGuards(version));
  if (older === undefined) {
    const caveat = others.length > 0 ? " A client cannot see every server's version: each needs 2.14.4 or later." : "";
    return { check, status: "ok", detail: `Transactions are serializable.${caveat}` };
  }
  const detail = `The cluster also has nats-server ${older}. While such a server leads the log, ${consequence}`;
  return { check, status: "warn", detail };
}

/** Judges the copies of a stream. */
export function replicaFinding(check: string, { config, cluster }: StreamInfo): Finding {
  const wanted = config.num_replicas;
  if (wanted <= 1)
    return { check, status: "warn", detail: "One copy, which is lost with its disk. Use 3 on a cluster." };
  if (!cluster?.leader) return { check, status: "fail", detail: "No leader: too few of its servers are up." };
  const peers = cluster.replicas ?? [];
  const unhealthy = peers.filter((peer) => peer.offline || !peer.current);
  const problems = unhealthy.map(({ name, offline }) => `${name} is ${offline ? "offline" : "behind or silent"}`);
  const isShort = peers.length + 1 < wanted;
  if (isShort) problems.push(`only ${peers.length + 1} have a server`);
  const worst = isShort || unhealthy.some((peer) => peer.offline) ? "fail" : "warn";
  const detail = `${wanted} copies, led by ${cluster.leader}: ${problems.join(", ") || "all are current"}.`;
  return { check, status: problems.length > 0 ? worst : "ok", detail };
}

/** Judges the settings, limits and completeness of a namespace's log. */
export function logFindings(info: StreamInfo, namespace: string): Finding[] {
  const { config, state } = info;
  const settings: Finding[] = [];
  const add = (status: Finding["status"], detail: string): unknown =>
    settings.push({ check: "settings", status, detail });
  for (const problem of unsafeSettings(config, namespace)) add("fail", `${problem}.`);
  if (config.sealed) add("fail", "The stream is sealed, and takes no more events.");
  if (config.sources?.length) add("warn", "The stream has sources, whose messages pass no guard. Remove them.");
  if (mayTearBatches(info))
    add("warn", "With one replica before nats-server 2.15, a power cut can leave part of a transaction.");
  if (!config.deny_delete || !config.deny_purge) add("warn", "Events can be removed. Set deny_delete and deny_purge.");
  if (settings.length === 0) add("ok", "The stream keeps every event.");

  const limits: Finding[] = [];
  if (config.max_bytes > 0) limits.push(headroom("limits", state.bytes, config.max_bytes, "max_bytes", size));
  if (config.max_msgs > 0) limits.push(headroom("limits", state.messages, config.max_msgs, "max_msgs", count));
  if (config.max_msgs_per_subject > 0) {
    const detail = `max_msgs_per_subject allows an aggregate only ${counted(config.max_msgs_per_subject, "commit")}.`;
    limits.push({ check: "limits", status: "warn", detail });
  }
  const held = `${size(state.bytes)}${config.compression === "s2" ? " before s2 compression" : ""}`;
  if (limits.length === 0) limits.push({ check: "limits", status: "ok", detail: `None; it holds ${held}.` });

  const missing = countMissing(info);
  const [status, advice] = gapErrorIn(info)
    ? (["fail", "verify says where."] as const)
    : (["warn", "That was accepted."] as const);
  const deleted: Finding =
    missing > 0
      ? { check: "deleted", status, detail: `The log lacks ${counted(missing, "commit")}. ${advice}` }
      : { check: "deleted", status: "ok", detail: "No commit is missing." };
  return [...settings, ...limits, deleted];
}

/** What is wrong with a bucket's settings or room, if anything. */
export function bucketFindings({ config, state }: StreamInfo, purpose: BucketPurpose): Finding[] {
  const problems = unsafeBucketSettings(config, purpose).map((problem) => `It could lose what it holds: ${problem}.`);
  if (!config.allow_direct) problems.push("allow_direct is off, so a read may be stale while a server rejoins.");
  const findings = problems.map((detail): Finding => ({ check: purpose, status: "warn", detail }));
  if (config.max_bytes > 0) findings.push(headroom(purpose, state.bytes, config.max_bytes, "max_bytes", size));
  return findings;
}

/** Judges the account's limits, for a namespace that has this many replicas and has yet to create some streams. */
export function accountFindings(account: JetStreamAccountStats, replicas: number, missingStreams: number): Finding[] {
  const tiers: Record<string, typeof account | undefined> = (account.tiers as typeof tiers) ?? {};
  const { storage, streams, limits } = tiers[`R${replicas}`] ?? account;
  const unlimited = `The account uses ${size(storage)} and has no limit. A client cannot see max_file_store or the disk.`;
  const findings: Finding[] = [
    limits.max_storage > 0
      ? headroom("storage", storage, limits.max_storage, "the account's storage", size)
      : { check: "storage", status: "unknown", detail: unlimited },
  ];
  const add = (status: Finding["status"], detail: string): unknown =>
    findings.push({ check: "account", status, detail });
  if (limits.max_streams > 0 && streams + missingStreams > limits.max_streams) {
    const room = counted(Math.max(0, limits.max_streams - streams), "more stream");
    add("warn", `max_streams leaves room for ${room}, and the namespace needs ${missingStreams} to use every feature.`);
  }
  if (limits.max_bytes_required) add("ok", "It has max_bytes_required, so each new stream is given a size.");
  if (limits.max_consumers > 0) add("ok", `max_consumers is ${count(limits.max_consumers)}. Readers past that poll.`);
  const names = Object.keys(tiers);
  if (names.length > 0)
    add(`R${replicas}` in tiers ? "ok" : "fail", `Its tiered_limits are for ${names.join(" and ")}.`);
  return findings;
}

function headroom(check: string, used: number, limit: number, what: string, unit: (n: number) => string): Finding {
  const status = used >= limit * 0.99 ? "fail" : used >= limit * NEARLY_FULL ? "warn" : "ok";
  const advice = status === "ok" ? "" : " Raise it.";
  return { check, status, detail: `${unit(used)} of ${unit(limit)} is used (${what}).${advice}` };
}
