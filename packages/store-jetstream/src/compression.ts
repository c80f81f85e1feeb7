import { ContrailError, invalidInput } from "@contrail-es/runtime";
import type { StreamConfig } from "@nats-io/jetstream";

/** The ways in which a server can keep a log's files. */
export const COMPRESSIONS = ["s2", "none"] as const;

/** How a server keeps a log's files. */
export type Compression = (typeof COMPRESSIONS)[number];

/** Refuses a value of the option `compression` that names none. */
export function checkCompression(value: unknown): asserts value is Compression {
  if (!COMPRESSIONS.includes(value as Compression)) throw invalidInput("compression", '"s2" or "none"', value);
}

/**
 * Refuses a stream that has another compression than the one asked for. Updating the stream here would only seem to
 * work: a server reads the setting when it opens the stream's files, so a change does nothing until it restarts.
 */
export function checkStreamCompression({ name, compression = "none" }: StreamConfig, wanted: Compression): void {
  if (compression === wanted) return;
  const message = `The stream ${name} has compression ${compression}, not the ${wanted} asked for. Change the stream with the nats tool and restart its servers, or leave compression out.`;
  throw new ContrailError("MISCONFIGURED", message);
}
