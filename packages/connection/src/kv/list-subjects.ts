import { Deadline, type Wait } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import { consume } from "../jetstream/consumers/consume.js";
import { directNext } from "../jetstream/direct-get.js";
import type { StoredMessage } from "../jetstream/message.js";
import { retryUntilAnswered } from "../jetstream/reply-timeout.js";
import type { Stream } from "../jetstream/stream.js";

// Subjects come in sorted pages. If some are removed meanwhile the rest move up, so pages overlap by this many.
const PAGE_OVERLAP = 1_000;
const MAX_SUBJECT_BYTES = 4_096;
const BATCH = 2_000;
const MAX_EMPTY_BATCHES = 32;

type Listing = StreamInfo & { total?: number };

/**
 * The subjects of a bucket's stream that match a filter. A subject that is there throughout the call is never missed.
 */
export async function listSubjects(stream: Stream, filter: string, wait: Wait): Promise<string[]> {
  const subjects = new Set<string>();
  for await (const page of pages(stream, filter, PAGE_OVERLAP, () => subjects.size, wait)) {
    for (const subject of page) subjects.add(subject);
  }
  return [...subjects];
}

/** The same subjects, a page at a time. If the bucket changes meanwhile, some may be missed or come twice. */
export async function* subjectPages(stream: Stream, filter: string, wait: Wait): AsyncGenerator<string[]> {
  let count = 0;
  for await (const page of pages(stream, filter, 0, () => count, wait)) {
    count += page.length;
    yield page;
  }
}

/** `found` says how many subjects the caller has so far. */
async function* pages(
  stream: Stream,
  filter: string,
  overlap: number,
  found: () => number,
  wait: Wait,
): AsyncGenerator<string[]> {
  await stream.confirm(wait);
  if (stream.isRemote) {
    // A page has up to 100,000 subjects, and no way to ask for fewer.
    const { state, total = 0 } = await countOf(stream, filter, wait);
    const mostBytes = Math.min(state.bytes, total * MAX_SUBJECT_BYTES);
    if (mostBytes > stream.client.maxPayload / 2)
      return yield* readSubjects(stream, filter, state.last_seq, found, wait);
  }
  for (let offset = 0; ; offset -= overlap) {
    const info: Listing = await stream.info(wait, { subjects_filter: filter, offset });
    const page = Object.keys(info.state.subjects ?? {});
    yield page;
    offset += page.length;
    if (offset >= (info.total ?? 0) || page.length <= overlap) return;
  }
}

function countOf(stream: Stream, filter: string, wait: Wait): Promise<Listing> {
  return stream.info(wait, { subjects_filter: filter, offset: 2 ** 31 - 1 });
}

/** Finds the subjects by reading their messages, until a replica has none left and is known not to be behind. */
async function* readSubjects(
  stream: Stream,
  filter: string,
  lastSequence: number,
  found: () => number,
  wait: Wait,
): AsyncGenerator<string[]> {
  const batches = stream.allowsDirect
    ? directBatches(stream, filter, wait)
    : consume(stream, { after: 0, filter }, wait);
  let [after, stallDeadline] = [0, new Deadline(wait)];
  for await (const messages of batches) {
    yield messages.map(({ subject }) => subject);
    after = messages.at(-1)?.sequence ?? after;
    if (messages.length > 0) stallDeadline = new Deadline(wait);
    else if (after >= lastSequence || found() >= ((await countOf(stream, filter, stallDeadline)).total ?? 0)) break;
    else if (stallDeadline.timeoutMs === 0) throw stream.timeoutError();
  }
}

/** As `consume`, for the buckets on which an app may make no consumer. */
async function* directBatches(stream: Stream, filter: string, wait: Wait): AsyncGenerator<StoredMessage[]> {
  for (let after = 0, retriesLeft = 0; ; ) {
    const range = { after, filter, most: BATCH };
    const batch = await retryUntilAnswered(
      (replyTimeoutMs) => directNext(stream, range, replyTimeoutMs, wait.signal),
      wait,
    );
    after = batch.messages.at(-1)?.sequence ?? after;
    // An empty batch while more messages are pending may come from a mirror, so ask again. In the end it is believed,
    // since the pending messages may have been removed.
    if (batch.messages.length > 0) retriesLeft = batch.pending > 0 ? MAX_EMPTY_BATCHES : 0;
    else if (retriesLeft-- > 0) continue;
    yield batch.messages;
  }
}
