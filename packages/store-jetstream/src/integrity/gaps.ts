import { ContrailError, decodeRecord } from "@contrail-es/runtime";
import type { StreamConfig, StreamInfo } from "@nats-io/jetstream";

/** The key, in the stream's metadata, of the latest loss that an operator accepted. */
export const ACCEPTED_LOSS = "contrail.loss";

/** How a log stood when its losses were accepted. */
export interface AcceptedLoss {
  /** How many sequences had no commit. */
  readonly missing: number;
  /** The log's last sequence. */
  readonly through: number;
}

/** The sequence before the first that the stream ever gave out. */
export function sequenceBeforeFirst(config: StreamConfig): number {
  return Math.max(1, config.first_seq ?? 1) - 1;
}

/**
 * How many sequences have no commit. The server gives them out in an unbroken run, so each of those is a lost commit.
 */
export function countMissing({ config, state }: StreamInfo): number {
  return Math.max(0, state.last_seq - sequenceBeforeFirst(config) - state.messages);
}

/** The loss that was accepted for a stream, which is none at first. */
export function acceptedLossIn({ config }: StreamInfo): AcceptedLoss {
  const text = config.metadata?.[ACCEPTED_LOSS];
  if (text === undefined) return { missing: 0, through: 0 };
  return decodeRecord<AcceptedLoss>(text, `The metadata ${ACCEPTED_LOSS} of ${config.name}`, ({ missing, through }) =>
    [missing, through].every(Number.isSafeInteger),
  );
}

/** The error for commits that are missing, unless an operator has accepted that. */
export function gapErrorIn(info: StreamInfo): ContrailError | undefined {
  const missing = countMissing(info);
  const count = missing && missing - acceptedLossIn(info).missing;
  if (count <= 0) return undefined;
  const advice =
    info.config.num_replicas > 1 ? "Another replica may be whole, so let each lead in turn. Else restore" : "Restore";
  const message = `The stream ${info.config.name} lacks ${count} ${count === 1 ? "commit" : "commits"}, so any history may be cut short. \`contrail verify\` says where. ${advice} the log from a backup, or go on without with \`contrail accept-loss\`.`;
  return new ContrailError("CORRUPT_HISTORY", message);
}
