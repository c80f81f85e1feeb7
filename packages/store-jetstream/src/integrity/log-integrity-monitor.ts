import { type Stream, TransientError } from "@contrail-es/connection";
import type { KeyValue, LogEntry } from "@contrail-es/event";
import {
  type ContrailError,
  Deadline,
  encodeRecord,
  isContrailError,
  messageOf,
  type Wait,
  withTimeout,
} from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import { beforeFirstOf, holesIn } from "./gaps.js";
import { checkWitness, digestOf, readWitness, WITNESS_KEY, type Witness } from "./high-watermark.js";
import type { LogIdentity } from "./log-identity.js";
import { findTornBatch } from "./torn-batch.js";

// The server announces no deleted message, so it has to be asked.
const ROUND_MS = 1_000;
const ROUND: Wait = { timeoutMs: 3_000 };

type Seen = Pick<LogEntry, "sequence" | "body">;

/**
 * Keeps an app from deciding on a log that has lost commits. An aggregate without its last commit looks whole, so only
 * the log as a whole can show that. On a sound log, an append or a load costs it no request.
 */
export class Sentry {
  #holes: ContrailError | undefined;
  #torn: ContrailError | undefined;
  /** The latest commit that this app knows. */
  #newest: Seen | undefined;
  /** A later one that was seen while the stream was in doubt, and so cannot vouch for those before it. */
  #unchecked: Seen | undefined;
  #witnessed = 0;
  // While the stream was in doubt it may have been set back, and have grown past where it was.
  #doubts = 0;
  #cleared = 0;
  #clearing: Promise<void> | undefined;
  #complaint = "";

  constructor(
    private readonly stream: Stream,
    private readonly identity: LogIdentity,
    opened: StreamInfo,
  ) {
    this.#count(opened);
    identity.onConfirmed = (info) => {
      if (!stream.isConfirmed) this.#doubts++;
      this.#count(info);
    };
  }

  /** Whether `check` would pass without asking anything. */
  get isClear(): boolean {
    return this.stream.isConfirmed && this.#cleared === this.#doubts && !this.#holes && !this.#torn;
  }

  /** Throws if the log has lost commits. */
  async check(wait: Wait): Promise<void> {
    await this.#checkNewest(wait);
    const loss = this.#holes ?? this.#torn;
    if (loss) throw loss;
  }

  /** Takes note of a commit that the log holds. */
  saw(sequence: number, body: string): void {
    if (sequence <= (this.#newest?.sequence ?? 0)) return;
    if (this.stream.isConfirmed && this.#cleared === this.#doubts) this.#newest = { sequence, body };
    else if (sequence > (this.#unchecked?.sequence ?? 0)) this.#unchecked = { sequence, body };
  }

  /** Looks at the log each second, and keeps its witness in `bucket`. Returns what ends that, after a last round. */
  patrol(bucket: KeyValue): (wait: Wait) => Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const next = (): void => {
      timer = setTimeout(async () => {
        await this.#round(bucket, new Deadline(ROUND));
        if (timer && !this.identity.verdict) next();
      }, ROUND_MS).unref();
    };
    next();
    return async (wait) => {
      clearTimeout(timer);
      timer = undefined;
      if (this.#unchecked || (this.#newest?.sequence ?? 0) > this.#witnessed) await this.#round(bucket, wait);
    };
  }

  /** It never fails. What it finds reaches callers through `check`. */
  async #round(bucket: KeyValue, wait: Wait): Promise<void> {
    const { stream } = this;
    if (!stream.client.isUp) return;
    try {
      const { state, config } = await stream.info(wait);
      await this.#checkNewest(wait);
      if (state.last_seq > (this.#newest?.sequence ?? beforeFirstOf(config))) {
        const last = await stream.get({ seq: state.last_seq }, wait);
        if (last) this.saw(last.sequence, last.body);
      }
      await this.#testify(bucket, wait);
    } catch (error) {
      const passes = isContrailError(error) && ["UNAVAILABLE", "OUTCOME_UNKNOWN", "CLOSED"].includes(error.code);
      const complaint = `The log's witness was not kept: ${messageOf(error)}`;
      if (passes || complaint === this.#complaint) return;
      this.#complaint = complaint;
      stream.client.logger.warn(complaint);
    }
  }

  async #testify(bucket: KeyValue, wait: Wait): Promise<void> {
    const newest = this.#newest;
    if (!newest || newest.sequence <= this.#witnessed) return;
    const { logId } = this.identity;
    const { witness, revision } = await readWitness(bucket, this.stream.client.logger, wait);
    // Another app may have seen more, and what it saw must not be written over unchecked.
    if (witness?.logId === logId) await this.#hold(witness, wait);
    if (witness?.logId !== logId || witness.sequence < newest.sequence) {
      const record = encodeRecord({ logId, sequence: newest.sequence, digest: digestOf(newest.body) });
      if ((await bucket.update(WITNESS_KEY, record, revision, wait)) === undefined) return;
    }
    this.#witnessed = newest.sequence;
  }

  async #checkNewest(wait: Wait): Promise<void> {
    await this.stream.confirm(wait);
    while (this.#cleared !== this.#doubts) {
      // All who wait share one question, and each has its own deadline.
      this.#clearing ??= this.#clear({ timeoutMs: Infinity }).finally(() => {
        this.#clearing = undefined;
      });
      await withTimeout(
        this.#clearing,
        wait,
        () => new TransientError(`NATS did not answer in time about ${this.stream.name}.`),
      );
    }
  }

  async #clear(wait: Wait): Promise<void> {
    const doubts = this.#doubts;
    const { logId } = this.identity;
    const hold = ({ sequence, body }: Seen): Promise<void> =>
      this.#hold({ logId, sequence, digest: digestOf(body) }, wait);
    if (this.#newest) await hold(this.#newest);
    while (this.#unchecked) {
      const later = this.#unchecked;
      await hold(later);
      if (later.sequence > (this.#newest?.sequence ?? 0)) this.#newest = later;
      if (this.#unchecked === later) this.#unchecked = undefined;
    }
    this.#torn = await findTornBatch(this.stream, this.stream.latestInfo as StreamInfo, wait);
    if (this.#torn) this.stream.client.logger.error(this.#torn.message);
    // So that the next round reads the witness again.
    this.#witnessed = 0;
    this.#cleared = doubts;
  }

  async #hold(witness: Witness, wait: Wait): Promise<void> {
    try {
      await checkWitness(this.stream, this.identity.logId, witness, wait);
    } catch (error) {
      if (isContrailError(error, "LOG_REPLACED")) {
        this.identity.verdict ??= error;
        this.stream.requireConfirmation();
      }
      throw error;
    }
  }

  #count(info: StreamInfo): void {
    const holes = holesIn(info);
    if (holes && !this.#holes) this.stream.client.logger.error(holes.message);
    this.#holes = holes;
  }
}
