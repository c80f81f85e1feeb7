import type { StreamInfo } from "@nats-io/jetstream";

/**
 * The version of the server that described a stream. Behind a leaf node, that is not the server that the client talks
 * to.
 */
export function serverVersionOf({ config }: StreamInfo): string | undefined {
  return config.metadata?.["_nats.ver"];
}

/** Compares versions of nats-server. An unknown version counts as old. */
export function isOlderThan(version: string | undefined, other: string): boolean {
  return version === undefined || version.localeCompare(other, "en", { numeric: true }) < 0;
}
