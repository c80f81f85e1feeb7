import type { Log } from "@contrail-es/event";
import { aggregateName } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import { ContrailError } from "@contrail-es/runtime";
import { type Span, spansOf } from "../commits/back-links.js";
import { type Commit, parseCommit } from "../commits/commit.js";

/** A range of versions, both ends included. */
export interface VersionRange {
  readonly from: number;
  readonly to: number;
  /** A hint that no commit of the range is before this sequence, which spares the lookups that would find that out. */
  readonly fromSequence?: number | undefined;
}

/** A link that does not lead where it should. The log may have been copied, so this alone proves no damage. */
class BrokenLink extends Error {}

// Spans up to this size are fetched whole and side by side. Longer ones are opened in turn, to bound memory.
const MAX_PARALLEL_SPAN = 16;
// What a scan costs, in lookups, as the benchmark's long histories show: to set up, and to pass over others' commits.
const SCAN_SETUP = 300;
const SCANNED_PER_LOOKUP = 1_000;

/**
 * The commits that hold a range of an aggregate's versions, oldest first, in batches. They join up with no gap, or
 * this throws `CORRUPT_HISTORY`.
 */
export async function* history(log: Log, head: Commit, versions: VersionRange, wait: Wait): AsyncGenerator<Commit[]> {
  const to = Math.min(versions.to, head.version);
  let next = versions.from;
  let started = false;
  if (next > to) return;

  /** The leading commits of a batch that continue from version `next`, and whether the batch had no gap. */
  const takeContiguous = (batch: readonly Commit[]): { commits: Commit[]; isUnbroken: boolean } => {
    const commits: Commit[] = [];
    for (const commit of batch) {
      if (next > to) break;
      if (!started && commit.version < next) continue;
      if (started ? commit.firstVersion !== next : commit.firstVersion > next) return { commits, isUnbroken: false };
      started = true;
      next = commit.version + 1;
      commits.push(commit);
    }
    return { commits, isUnbroken: true };
  };

  try {
    for await (const batch of isScanFaster(head, { from: next, to })
      ? []
      : followLinks(log, head, 1, { ...versions, to }, wait)) {
      const { commits, isUnbroken } = takeContiguous(batch);
      if (commits.length > 0) yield commits;
      if (next > to) return;
      if (!isUnbroken) break;
    }
  } catch (error) {
    if (!(error instanceof BrokenLink)) throw error;
  }

  const aggregate = { type: head.aggregateType, id: head.aggregateId };
  const read = next - 1;
  for await (const entries of log.scan({ after: 0, through: head.sequence, aggregate }, wait)) {
    const { commits, isUnbroken } = takeContiguous(entries.map(parseCommit).filter((commit) => commit.version > read));
    if (commits.length > 0) yield commits;
    if (next > to) return;
    if (!isUnbroken) break;
  }
  const message = `The history of ${aggregateName(aggregate.type, aggregate.id)} ends at version ${head.version}, but breaks at version ${next}: a commit is missing or out of place. Restore the log from a backup.`;
  throw new ContrailError("CORRUPT_HISTORY", message);
}

/** Whether a scan, which passes over all of the log before `head`, would be quicker than a lookup for each commit. */
function isScanFaster(head: Commit, { from, to }: VersionRange): boolean {
  const commits = head.number / head.version;
  // A scan also parses the commits before the range.
  return (to - from - from / 2) * commits >= SCAN_SETUP + head.sequence / SCANNED_PER_LOOKUP;
}

/** The commits from number `first` up to `last` itself, leaving out those known to lie outside `versions`. */
async function* followLinks(
  log: Log,
  last: Commit,
  first: number,
  versions: VersionRange,
  wait: Wait,
): AsyncGenerator<Commit[]> {
  const spans = await fetchSpans(log, last, first, versions, wait);
  const long = spans.filter(({ span }) => span.last - span.first >= MAX_PARALLEL_SPAN);
  for (const { span, end } of long) yield* followLinks(log, end, span.first, versions, wait);

  const short = spans.slice(long.length).map(async ({ span, end }) => {
    if (span.first === span.last) return [end];
    const inside = await fetchSpans(log, end, span.first, versions, wait);
    return [...inside.map((fetched) => fetched.end), end];
  });
  yield [...(await Promise.all(short)).flat(), last];
}

interface FetchedSpan {
  readonly span: Span;
  readonly end: Commit;
}

/** The spans before `last`, from number `first`, that overlap `versions`, each with its last commit. */
async function fetchSpans(
  log: Log,
  last: Commit,
  first: number,
  { from, to, fromSequence }: VersionRange,
  wait: Wait,
): Promise<FetchedSpan[]> {
  // Every commit holds an event, so its number is never past its version.
  const isWanted = (span: Span): boolean =>
    span.first >= first && span.first <= to && (span.sequence === 0 || span.sequence >= (fromSequence ?? 0));
  const spans = last.firstVersion <= from ? [] : spansOf(last).filter(isWanted);
  const fetched: FetchedSpan[] = [];
  // Links do not say which versions they lead to. Guess from the size of a commit how far back to go, and look.
  for (let known = last; mayReach(spans.at(-1), known, from); known = (fetched[0] as FetchedSpan).end) {
    const back = from === 1 || fromSequence ? Infinity : Math.ceil((known.firstVersion - from) / known.events.length);
    const start = spans.findIndex((span) => span.last >= known.number - back);
    const wanted = spans.splice(start < 0 ? spans.length - 1 : start);
    fetched.unshift(...(await Promise.all(wanted.map((span) => fetchSpan(log, last, span, wait)))));
  }
  return fetched.filter(({ end }, index) => end.version >= from && (fetched[index - 1]?.end.version ?? 0) < to);
}

/** Tells whether a span before `known` can reach version `from`, given that each commit in between takes a version. */
function mayReach(span: Span | undefined, known: Commit, from: number): boolean {
  return span !== undefined && known.firstVersion - (known.number - span.last) >= from;
}

async function fetchSpan(log: Log, owner: Commit, span: Span, wait: Wait): Promise<FetchedSpan> {
  const entry = span.sequence > 0 && span.sequence < owner.sequence ? await log.get(span.sequence, wait) : undefined;
  if (entry?.aggregateId !== owner.aggregateId || entry.aggregateType !== owner.aggregateType) throw new BrokenLink();
  const end = parseCommit(entry);
  if (end.number !== span.last) throw new BrokenLink();
  return { span, end };
}
