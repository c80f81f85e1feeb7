/** The server keeps a stream in files called blocks. To answer one get, it reads and indexes the message's whole block. */
import type { BlockLayout } from "@contrail-es/event";
import type { StreamState } from "@nats-io/jetstream";

/** The largest block. They are smaller if the server encrypts them, or `max_bytes` is under 32 MB, which only helps. */
export const BLOCK_BYTES = 8 * 1024 * 1024;

// What the server stores beside a message's headers and body, which is mostly the subject.
const RECORD_OVERHEAD_BYTES = 4_096;

/** The average size of a stream's messages. */
export function meanBytesOf({ bytes, messages }: StreamState): number {
  return bytes / Math.max(1, messages);
}

/** The size of a stream that has reached `lastSequence` since `state` was read. */
export function estimateBytes(state: StreamState, lastSequence: number): number {
  return state.bytes + Math.max(0, lastSequence - state.last_seq) * meanBytesOf(state);
}

/** Bounds that hold whatever the sizes of the messages. The server does not tell where its blocks begin. */
export function layoutOf(bytes: number, maxPayload: number): BlockLayout {
  const largest = maxPayload + RECORD_OVERHEAD_BYTES;
  // A block ends when the next message does not fit, so any two in a row are together more than full.
  const leastFill = Math.max(BLOCK_BYTES - largest, BLOCK_BYTES / 2);
  return { blocks: Math.ceil(bytes / leastFill), entriesPerBlock: Math.max(1, Math.floor(BLOCK_BYTES / largest)) };
}
