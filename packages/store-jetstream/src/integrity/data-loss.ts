import { type Client, ExistingBucket, findStream, logStreamName, provision, Stream } from "@contrail-es/connection";
import { type ContrailError, encodeRecord, isContrailError, type Wait } from "@contrail-es/runtime";
import { ACCEPTED_LOSS, countMissing, gapErrorIn } from "./gaps.js";
import { checkHighWatermark, HIGH_WATERMARK_KEY, logGoneError, readHighWatermark } from "./high-watermark.js";
import { LogIdentity } from "./log-identity.js";
import { findTornBatch } from "./torn-batch.js";

/**
 * What a namespace's log has lost and nobody has accepted, as the errors that an app would get. Only the error for a
 * torn batch has a position.
 */
export async function findDataLosses(client: Client, wait: Wait): Promise<ContrailError[]> {
  const name = logStreamName(client.namespace);
  const { watermark } = await readHighWatermark(new ExistingBucket(client, "snapshots"), client.logger, wait);
  const info = await findStream(client, name, wait);
  if (!info) return watermark ? [logGoneError(name, watermark)] : [];
  const identity = new LogIdentity(info, client.namespace, false);
  const stream = new Stream(client, name, identity);
  const dataLosses = [gapErrorIn(info), await findTornBatch(stream, info, wait)];
  if (watermark) {
    await checkHighWatermark(stream, identity.logId, watermark, wait).catch((error: unknown) => {
      if (!isContrailError(error, "LOG_REPLACED")) throw error;
      dataLosses.push(error);
    });
  }
  return dataLosses.filter((loss) => loss !== undefined);
}

/** Accepts the log as it is now. Apps that are running refuse the log from then on, until they are restarted. */
export async function acceptDataLosses(client: Client, wait: Wait): Promise<void> {
  const name = logStreamName(client.namespace);
  const info = await findStream(client, name, wait);
  if (info) {
    const record = encodeRecord({ missing: countMissing(info), through: info.state.last_seq, time: new Date() });
    const metadata = { ...info.config.metadata, [ACCEPTED_LOSS]: record };
    await provision(client, `change the stream ${name}`, wait, ({ streams }) => streams.update(name, { metadata }));
  }
  await new ExistingBucket(client, "snapshots").remove(HIGH_WATERMARK_KEY, Number.MAX_SAFE_INTEGER, wait);
}
