import { type Client, ExistingBucket, findStream, logStreamName, provision, Stream } from "@contrail-es/connection";
import { type ContrailError, encodeRecord, isContrailError, type Wait } from "@contrail-es/runtime";
import { ACCEPTED_LOSS, holesIn, missingIn } from "./gaps.js";
import { checkWitness, logGone, readWitness, WITNESS_KEY } from "./high-watermark.js";
import { LogIdentity } from "./log-identity.js";
import { findTornBatch } from "./torn-batch.js";

/** What a namespace's log has lost and nobody has accepted, as the errors that an app would get. Only that for a torn batch has a position. */
export async function findLosses(client: Client, wait: Wait): Promise<ContrailError[]> {
  const name = logStreamName(client.namespace);
  const { witness } = await readWitness(new ExistingBucket(client, "snapshots"), client.logger, wait);
  const info = await findStream(client, name, wait);
  if (!info) return witness ? [logGone(name, witness)] : [];
  const identity = new LogIdentity(info, client.namespace, false);
  const stream = new Stream(client, name, identity);
  const losses = [holesIn(info), await findTornBatch(stream, info, wait)];
  if (witness) {
    await checkWitness(stream, identity.logId, witness, wait).catch((error: unknown) => {
      if (!isContrailError(error, "LOG_REPLACED")) throw error;
      losses.push(error);
    });
  }
  return losses.filter((loss) => loss !== undefined);
}

/** Makes the log as it stands the truth. Apps that are running refuse it from then on, until they are restarted. */
export async function acceptLosses(client: Client, wait: Wait): Promise<void> {
  const name = logStreamName(client.namespace);
  const info = await findStream(client, name, wait);
  if (info) {
    const record = encodeRecord({ missing: missingIn(info), through: info.state.last_seq, time: new Date() });
    const metadata = { ...info.config.metadata, [ACCEPTED_LOSS]: record };
    await provision(client, `change the stream ${name}`, wait, ({ streams }) => streams.update(name, { metadata }));
  }
  await new ExistingBucket(client, "snapshots").remove(WITNESS_KEY, Number.MAX_SAFE_INTEGER, wait);
}
