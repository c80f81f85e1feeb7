import { ContrailError, type Wait } from "@contrail-es/runtime";
import type { Delivered } from "../../nats-internals/wire.js";
import { leaderGet } from "../leader-get.js";
import type { StreamChannel } from "../stream-channel.js";

const NANOS_PER_SECOND = 1_000_000_000n;

/**
 * Notices that a bucket went back to an earlier state while its reader had no consumer, as it does when it is restored, or
 * when a server loses writes in a power cut. If others have since written past the reader's sequence, the stream looks as
 * if it had only grown, and the reader would never get their first writes. But those are then stored later in time than
 * the reader's last message, and no later in sequence.
 */
export class RewindCheck {
  #last: Delivered | undefined;

  constructor(private readonly stream: StreamChannel) {}

  /** Notes the last message that the reader was given. */
  note(last: Delivered | undefined): void {
    this.#last = last ?? this.#last;
  }

  /** Throws if the stream has used any of the reader's sequences again. */
  async verify(wait: Wait): Promise<void> {
    const [stream, last] = [this.stream, this.#last];
    if (!last) return;
    // This tells the stream's owner if the stream has gone back and is still short of the reader's sequence.
    await stream.infoOnce({}, wait);
    const next = await leaderGet(stream, { start_time: timeTextOf(last.nanos + 1n), next_by_subj: ">" }, wait);
    if (next && next.sequence <= last.sequence)
      throw new ContrailError("UNAVAILABLE", `${stream.name} was set back while it was followed.`);
  }
}

function timeTextOf(nanos: bigint): string {
  const seconds = new Date(Number(nanos / NANOS_PER_SECOND) * 1_000).toISOString().slice(0, -".000Z".length);
  return `${seconds}.${String(nanos % NANOS_PER_SECOND).padStart(9, "0")}Z`;
}
