import { sleep } from "@contrail-es/runtime";
import type { JetStreamApiError, JetStreamManager, StreamConfig, StreamInfo } from "@nats-io/jetstream";
import type { Client } from "../../client/client.js";
import { isApiError, SERVER_CODES } from "../../errors.js";
import type { BucketPurpose } from "../../names.js";
import { findLogOnce } from "./find-stream.js";

const MIB = 1024 * 1024;
/** The size of a log if the account's limit cannot be read, or there is none. */
const LOG_BYTES = 1024 * MIB;
const MIN_BYTES = 64 * 1024;
// A new stream is first made this many times too large, to test for room. With 2, the trial would fill a limit such as
// 1 GB to the byte.
const TRIAL_FACTOR = 2.25;

/** The size of each bucket, as a part of the log's. Together they come to about as much as the log. */
const SHARES: Record<BucketPurpose | "log", number> = {
  log: 1,
  views: 1 / 2,
  snapshots: 1 / 4,
  keys: 1 / 8,
  checkpoints: 1 / 16,
  leases: 1 / 16,
};

type NewStream = Partial<StreamConfig> & { name: string };

/**
 * Creates a stream. If the account demands `max_bytes`, it picks a size that leaves room for the namespace's others.
 */
export async function addStream(
  client: Client,
  manager: JetStreamManager,
  config: NewStream,
  purpose: BucketPurpose | "log",
): Promise<StreamInfo> {
  try {
    return await manager.streams.add(config);
  } catch (error) {
    if (!isApiError(error, SERVER_CODES.maxBytesRequired)) throw error;
  }
  const { free, most } = await accountRoom(manager, config.num_replicas ?? 1);
  const log = purpose === "log" ? undefined : await findLogOnce(client, manager);
  const logBytes = log && log.config.max_bytes > 0 ? log.config.max_bytes : free < Infinity ? free / 3 : LOG_BYTES;
  let bytes = Math.max(MIN_BYTES, Math.floor(Math.min(logBytes * SHARES[purpose], free / 2, most)));
  for (let hasWaited = false; ; ) {
    try {
      // The trial must not use up the account either, even for a moment: another bucket may be in the making.
      const info = await (3 * bytes <= free
        ? addLeavingRoom(manager, config, bytes)
        : manager.streams.add({ ...config, max_bytes: bytes }));
      const size = `${(info.config.max_bytes / MIB).toFixed(1)} MiB`;
      client.logger.warn(
        `The account has max_bytes_required, so ${config.name} was made with a max_bytes of ${size}. Raise it with "nats stream edit" before it is full.`,
      );
      return info;
    } catch (error) {
      if (!isTooLarge(error)) throw error;
      if (!hasWaited && error.code !== SERVER_CODES.streamTooLarge) {
        // Another stream may still count at its trial size. The servers of a cluster tell each other their room once a
        // second.
        await sleep(error.code === SERVER_CODES.noPeers ? 1_200 : 100);
        hasWaited = true;
      } else if (bytes / 2 < MIN_BYTES) throw error;
      else bytes = Math.floor(bytes / 2);
    }
  }
}

/**
 * A client cannot read `max_file_store`. So that a stream takes at most half of what is left, it first asks for more.
 */
async function addLeavingRoom(manager: JetStreamManager, config: NewStream, bytes: number): Promise<StreamInfo> {
  let info: StreamInfo;
  try {
    info = await manager.streams.add({ ...config, max_bytes: Math.floor(TRIAL_FACTOR * bytes) });
  } catch (error) {
    // That limit is on each stream, and says nothing of the room for others.
    if (!isApiError(error, SERVER_CODES.streamTooLarge)) throw error;
    return manager.streams.add({ ...config, max_bytes: bytes });
  }
  // A user may have the permission to create a stream, and not to change it.
  return manager.streams.update(config.name, { max_bytes: bytes }).catch(() => info);
}

/** The bytes that the account has not yet promised to a stream, and the most for one stream. */
async function accountRoom(manager: JetStreamManager, replicas: number): Promise<{ free: number; most: number }> {
  // An app's user need not have the permission to ask.
  const account = await manager.getAccountInfo().catch(() => undefined);
  const tier = (account?.tiers as Record<string, typeof account> | undefined)?.[`R${replicas}`];
  const { limits, reserved_storage = 0 } = tier ?? account ?? {};
  const { max_storage = -1, storage_max_stream_bytes = -1 } = limits ?? {};
  // A tier's limit counts one copy, and an account's every copy.
  const free = max_storage > 0 ? max_storage / (tier ? 1 : replicas) - reserved_storage : Infinity;
  return { free, most: storage_max_stream_bytes > 0 ? storage_max_stream_bytes : Infinity };
}

function isTooLarge(error: unknown): error is JetStreamApiError {
  if (!isApiError(error)) return false;
  return error.code === SERVER_CODES.streamTooLarge || /insufficient storage/.test(error.message);
}
