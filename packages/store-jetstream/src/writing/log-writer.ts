import {
  type FailedAttempt,
  isOlderThan,
  type NewMessage,
  publish,
  type Stream,
  serverVersionOf,
} from "@contrail-es/connection";
import type { NewLogEntry } from "@contrail-es/event";
import { ContrailError, outcomeUnknown, type Wait } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import type { LogIntegrityMonitor } from "../integrity/log-integrity-monitor.js";
import { checkReadable, guardMissesDamage, mayHaveFullBlock } from "../integrity/unreadable-commit.js";
import type { EventSubjects } from "../subjects.js";
import { BatchWindow } from "./batch-window.js";
import { checksReadGuards } from "./read-guards.js";
import { type PublishAlone, SharedBatches } from "./shared-batches.js";
import { SharingPolicy } from "./sharing-policy.js";

/** What the version of the stream's leader means for writes. */
interface Leader {
  readonly version: string | undefined;
  readonly missesDamage: boolean;
  readonly checksReadGuards: boolean;
  /** An older server syncs each message of a batch, and a lone one may tear the batch in a power cut. */
  readonly sharesSyncs: boolean;
}

/** Stores commits in a log's stream, by themselves or in batches that they share, while the log is sound. */
export class LogWriter {
  readonly #window = new BatchWindow();
  readonly #policy: SharingPolicy;
  readonly #shared: SharedBatches;
  #server: Leader | undefined;

  constructor(
    private readonly stream: Stream,
    private readonly subjects: EventSubjects,
    private readonly monitor: LogIntegrityMonitor,
    private readonly opened: StreamInfo,
  ) {
    this.#policy = new SharingPolicy(stream);
    this.#shared = new SharedBatches(stream, this.#policy, this.#publishAlone, this.#mayShare);
  }

  get supportsReadGuards(): boolean {
    return this.#leader.checksReadGuards;
  }

  /** Stores the entries together, and gives the sequence of the last, or `undefined` if a guard failed. */
  write(entries: readonly NewLogEntry[], wait: Wait): Promise<number | undefined> {
    // An older server's guard would let a new history start over a commit that the server cannot read.
    const missesDamage = this.#leader.missesDamage || mayHaveFullBlock(this.stream.latestInfo ?? this.opened);
    const firstCommits = missesDamage ? entries.filter(({ after }) => after === 0) : [];
    if (firstCommits.length === 0) return this.#send(entries, wait);
    const checks = firstCommits.map((entry) => checkReadable(this.stream, this.subjects, entry.guarded ?? entry, wait));
    return Promise.all(checks).then(() => this.#send(entries, wait));
  }

  get #leader(): Leader {
    const version = serverVersionOf(this.stream.latestInfo ?? this.opened);
    if (this.#server && this.#server.version === version) return this.#server;
    this.#server = {
      version,
      missesDamage: guardMissesDamage(version),
      checksReadGuards: checksReadGuards(version),
      sharesSyncs: !isOlderThan(version, "2.15"),
    };
    return this.#server;
  }

  #send(entries: readonly NewLogEntry[], wait: Wait): Promise<number | undefined> {
    const messages = entries.map(this.#messageOf);
    const { body } = entries.at(-1) as NewLogEntry;
    const noteStored = (last: number | undefined): number | undefined => {
      if (last !== undefined) this.monitor.noteCommit(last, body);
      return last;
    };
    if (!this.#mayShare()) return this.#publishAlone(messages, wait).then(noteStored);
    // A lone server creates files for a transaction in any case, so transactions always gain by sharing them.
    const shares = this.#policy.isSharing || (messages.length > 1 && this.stream.hasOneReplica);
    if (shares) return this.#shared.publish(messages, wait).then(noteStored);

    this.#policy.noteSent();
    return this.#publishAlone(messages, wait).then(
      (last) => {
        this.#policy.noteAnswered();
        return noteStored(last);
      },
      (error: unknown) => {
        this.#policy.noteAnswered();
        throw error;
      },
    );
  }

  /** The refusal of a shared batch can be believed only while no second leader can exist. */
  readonly #mayShare = (): boolean =>
    this.#leader.sharesSyncs && this.monitor.isHealthy && this.stream.isSoleLeader && !this.stream.hasDuplicate;

  readonly #messageOf = ({ aggregateType, aggregateId, body, after, guarded }: NewLogEntry): NewMessage => ({
    subject: this.subjects.of(aggregateType, aggregateId),
    body,
    after,
    guardedSubject: guarded && this.subjects.of(guarded.aggregateType, guarded.aggregateId),
  });

  readonly #publishAlone: PublishAlone = (messages, wait, earlier) => {
    if (messages.length === 1 || !this.stream.hasOneReplica) return this.#publishIfHealthy(messages, wait, earlier);
    let hadTurn = false;
    const publishBatch = (): Promise<number | undefined> => {
      hadTurn = true;
      return this.#publishIfHealthy(messages, wait, earlier);
    };
    return this.#window.run(publishBatch, wait).catch((error: Error) => {
      throw earlier && !hadTurn ? outcomeUnknown(error) : error;
    });
  };

  /** After an earlier attempt, `publish` checks the log itself, and knows what an error then means for the outcome. */
  #publishIfHealthy(messages: readonly NewMessage[], wait: Wait, earlier?: FailedAttempt): Promise<number | undefined> {
    if (earlier || this.monitor.isHealthy) return this.#publish(messages, wait, earlier);
    return this.monitor.check(wait).then(() => this.#publish(messages, wait));
  }

  #publish(messages: readonly NewMessage[], wait: Wait, earlier?: FailedAttempt): Promise<number | undefined> {
    if (messages.some(hasReadGuard)) return this.#publishWithReadGuards(messages, wait, earlier);
    return publish(this.stream, messages, wait, { findWriteBlock: this.monitor.findTornBatch, earlier });
  }

  /**
   * In a mixed cluster, an election can bring an older leader after a transaction has chosen read guards. They are not
   * sent to it. Unless an earlier attempt may have been stored, that counts as a conflict, and the next run has none.
   */
  async #publishWithReadGuards(
    messages: readonly NewMessage[],
    wait: Wait,
    earlier?: FailedAttempt,
  ): Promise<number | undefined> {
    const { stream } = this;
    if (!earlier && !this.supportsReadGuards) return undefined;
    let olderLeader: Error | undefined;
    const findWriteBlock = async (wait: Wait): Promise<Error | undefined> => {
      await stream.confirm(wait);
      if (!this.supportsReadGuards) {
        olderLeader = new ContrailError("UNAVAILABLE", `A nats-server before 2.14.4 now leads ${stream.name}.`);
      }
      return (await this.monitor.findTornBatch(wait)) ?? olderLeader;
    };
    return publish(stream, messages, wait, { findWriteBlock, earlier }).catch((error: unknown) => {
      if (error !== olderLeader) throw error;
      return undefined;
    });
  }
}

function hasReadGuard({ guardedSubject }: NewMessage): boolean {
  return guardedSubject !== undefined;
}
