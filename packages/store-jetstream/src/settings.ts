import { createHash } from "node:crypto";
import { subjectRoot } from "@contrail-es/connection";
import { ContrailError } from "@contrail-es/runtime";
import { DiscardPolicy, RetentionPolicy, StorageType, type StreamConfig, type StreamInfo } from "@nats-io/jetstream";

/** The key, in the stream's metadata, of the log's id. */
export const LOG_ID = "contrail.log";

/** The subjects of a namespace's log. */
export function logSubjects(namespace: string): string {
  return `${subjectRoot(namespace, "events")}.>`;
}

/** What Contrail needs switched on, in a stream that it made or in one that was made for it. */
export const FEATURES = { allow_direct: true, allow_atomic: true } as const;

/** The settings of a new log: it keeps everything, and when the disk is full it refuses writes. */
export function newLogSettings(namespace: string, replicas: number, logId: string): Partial<StreamConfig> {
  return {
    description: `The Contrail log of namespace ${namespace}`,
    subjects: [logSubjects(namespace)],
    storage: StorageType.File,
    retention: RetentionPolicy.Limits,
    discard: DiscardPolicy.New,
    deny_delete: true,
    deny_purge: true,
    num_replicas: replicas,
    metadata: { [LOG_ID]: logId },
    ...FEATURES,
  };
}

/** Each setting under which a stream would lose, miss or alter events, as what is wrong and what it should be. */
export function unsafeSettings(config: StreamConfig, namespace: string): string[] {
  const subjects = logSubjects(namespace);
  const dropsOld = config.discard !== DiscardPolicy.New;
  const checks: [unsafe: unknown, problem: string][] = [
    [config.retention !== RetentionPolicy.Limits, `retention is ${config.retention}, and must be limits`],
    [config.storage !== StorageType.File, "storage is memory, and must be file"],
    [config.max_age > 0, "max_age is set, and must be 0"],
    [dropsOld && config.max_msgs > 0, "max_msgs is set, so discard must be new"],
    [dropsOld && config.max_bytes > 0, "max_bytes is set, so discard must be new"],
    [config.max_msgs_per_subject > 0 && !config.discard_new_per_subject, "max_msgs_per_subject is set, and must be -1"],
    [config.allow_rollup_hdrs, "allow_rollup_hdrs is on, and must be off"],
    [config.allow_msg_ttl, "allow_msg_ttl is on, and must be off"],
    [config.persist_mode === "async", "persist_mode is async, and must be default"],
    [
      config.max_msg_size > 0 && config.max_msg_size < 4_096,
      "max_msg_size leaves no room for events, and must be 4096 or more",
    ],
    [config.mirror, "it is a mirror, so pass the domain of the log that it mirrors"],
    [config.no_ack, "no_ack is on, and must be off"],
    [config.subject_transform, "subject_transform is set, and must not be"],
    [config.subjects?.join() !== subjects, `subjects must be just ${subjects}`],
  ];
  return checks.filter(([unsafe]) => unsafe).map(([, problem]) => problem);
}

/** The id of the log in a stream. For a stream made by hand it is derived from the creation time, so all apps agree. */
export function logIdOf({ config, created }: StreamInfo): string {
  return (
    config.metadata?.[LOG_ID] ??
    createHash("sha256")
      .update(config.name + created)
      .digest("hex")
      .slice(0, 32)
  );
}

/** Refuses a stream whose settings could lose events. */
export function checkSettings({ config }: StreamInfo, namespace: string): void {
  const unsafe = unsafeSettings(config, namespace);
  if (unsafe.length === 0) return;
  const message = `The stream ${config.name} could drop events: ${unsafe.join("; ")}. Change it, or use another namespace.`;
  throw new ContrailError("MISCONFIGURED", message);
}
