import { parsePosition } from "@contrail-es/event";
import {
  ContrailError,
  deserialize,
  fromWire,
  type InFlightTracker,
  isContrailError,
  messageOf,
  outcomeUnknown,
  SingleFlight,
  type Wait,
} from "@contrail-es/runtime";
import type { Membership, Peer } from "../membership/membership.js";
import type { Endpoint } from "../transport/endpoint.js";
import {
  type Answer,
  isNodeFailure,
  type ReceivedAnswer,
  type RoutedRequest,
  requestFrame,
} from "../transport/protocol.js";
import { type PackedOutcome, unpackOutcome } from "./packed-outcome.js";
import { RoutedCall } from "./routed-call.js";

const TICK_MS = 25;
// Messages between nodes may be lost. A command is sent again after this long; its id makes that harmless.
const RESEND_MS = 1_000;
// How long a node that was not there is passed over for commands, which need not wait for its lease to run out.
const SKIP_UNREACHABLE_MS = 500;
// A command carries where the log ended before it was sent, and its owner looks for a duplicate from there on. An older
// sequence is still right, but makes a busy owner read more.
const LOG_END_MAX_AGE_MS = 250;
const MAX_CALLS = 100_000;

/** What a router works with, once the cluster's parts are open. */
export interface RouterParts {
  readonly endpoint: Endpoint;
  readonly membership: Membership;
}

/** Takes requests to the owners of their ids, in the order of the calls, and sees them through failovers. */
export class Router {
  readonly #calls = new Map<number, RoutedCall>();
  /** The latest call for each ordering key. */
  readonly #lastByOrderingKey = new Map<string, RoutedCall>();
  readonly #unreachableUntil = new Map<string, number>();
  #unsent: RoutedCall[] = [];
  #count = 0;
  #parts: RouterParts | undefined;
  #logEnd = { sequence: 0, at: -Infinity };
  readonly #preparing = new SingleFlight<void>();
  /** Whether a node has answered since the server last refused a message. */
  #wasAnswered = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly open: () => Promise<RouterParts>,
    private readonly lastSequence: (wait: Wait) => Promise<number>,
    private readonly inFlight: InFlightTracker,
    private readonly timeoutMs: number,
  ) {}

  route(request: RoutedRequest, wait: Wait): Promise<unknown> {
    if (this.#calls.size >= MAX_CALLS) {
      throw new ContrailError(
        "LIMIT_EXCEEDED",
        `${MAX_CALLS} calls already wait for other nodes, which is the limit. Wait for some to finish.`,
        { full: true },
      );
    }
    const routed = new RoutedCall(++this.#count, request, this.inFlight, wait);
    this.#calls.set(routed.number, routed);
    routed.previous = this.#lastByOrderingKey.get(routed.orderingKey);
    this.#lastByOrderingKey.set(routed.orderingKey, routed);
    if (this.#unsent.push(routed) === 1) queueMicrotask(this.#sendNew);
    this.#timer ??= setInterval(this.checkCalls, TICK_MS).unref();
    return routed.call.promise;
  }

  hasOpenCall(orderingKey: string): boolean {
    return this.#lastByOrderingKey.has(orderingKey);
  }

  onAnswer(from: string, { call, attempts, answer: text }: ReceivedAnswer): void {
    const routed = this.#calls.get(call);
    if (!routed) return;
    this.#wasAnswered = true;
    const answer = deserialize(text) as Answer;
    const outcome =
      "result" in answer && routed.kind === "aggregates"
        ? unpackOutcome(answer.result as PackedOutcome, routed.type, routed.id)
        : undefined;
    const stored = outcome !== undefined && outcome.events.length > 0;
    if (stored) this.#noteLogEnd(parsePosition(outcome.position).sequence);
    // A node that was given up on can still prove that the command is stored, but nothing else.
    if (from !== routed.sentTo && !stored) return;
    routed.noteAnswered(attempts);
    const retryAt = performance.now() + TICK_MS;
    if ("declined" in answer) {
      routed.scheduleRetry("its owner is leaving, is not the owner yet, or waits for an earlier call", retryAt);
      return;
    }
    if ("error" in answer && !answer.final && routed.kind === "aggregates" && isNodeFailure(answer.error)) {
      if (answer.error.code === "OUTCOME_UNKNOWN") routed.hasUnansweredAttempt = true;
      routed.scheduleRetry(answer.error.message, retryAt);
      return;
    }
    const error = "error" in answer ? fromWire(answer.error) : undefined;
    if (routed.hasUnansweredAttempt && !stored) {
      // This attempt stored nothing, but an earlier attempt that was never answered may have.
      routed.call.reject(outcomeUnknown(error ?? new Error("A second attempt decided on no events.")));
    } else if ("result" in answer) routed.call.resolve(outcome ?? answer.result);
    else routed.call.reject(error);
    this.#forget(routed);
  }

  onUndelivered(tag: number, error?: unknown): void {
    const now = performance.now();
    for (const routed of this.#calls.values()) {
      if (routed.tag !== tag || routed.sentTo === undefined) continue;
      if (!error) this.#unreachableUntil.set(routed.sentTo, now + SKIP_UNREACHABLE_MS);
      routed.noteAnswered(1);
      routed.scheduleRetry(error ? messageOf(error) : "its owner is not listening", now + TICK_MS);
      if (isContrailError(error) && error.code !== "UNAVAILABLE") routed.call.giveUp(error);
    }
  }

  /** Fails the calls to an address that this process may not send to. */
  onRefused(to: string, error: ContrailError): void {
    for (const routed of this.#calls.values()) {
      if (routed.sentTo !== to) continue;
      // The server does not say which message it refused. If the permission has only just gone, some have arrived.
      if (!this.#wasAnswered) {
        routed.noteAnswered(1);
        routed.scheduleRetry(error.message, Infinity);
      }
      routed.call.giveUp(error);
    }
    this.#wasAnswered = false;
  }

  /** Looks at every call: sends those that are due, and moves those whose node has gone. */
  readonly checkCalls = (): void => {
    const now = performance.now();
    for (const [address, until] of this.#unreachableUntil) if (until <= now) this.#unreachableUntil.delete(address);
    for (const routed of this.#calls.values()) {
      const { call, sentTo } = routed;
      if (sentTo !== undefined && !this.#parts?.membership.isLive(sentTo)) this.#onNodeGone(routed, now);
      if (call.settled) this.#forget(routed);
      else if (routed.dueAt <= now) this.#send(routed, now);
    }
    if (this.#calls.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  };

  readonly #sendNew = (): void => {
    const now = performance.now();
    const unsent = this.#unsent;
    this.#unsent = [];
    for (const routed of unsent) if (routed.dueAt === 0 && !routed.call.settled) this.#send(routed, now);
  };

  #forget(routed: RoutedCall): void {
    this.#calls.delete(routed.number);
    const ahead = routed.previousOpen();
    if (this.#lastByOrderingKey.get(routed.orderingKey) !== routed) return;
    if (ahead) this.#lastByOrderingKey.set(routed.orderingKey, ahead);
    else this.#lastByOrderingKey.delete(routed.orderingKey);
  }

  /** A node that leaves still answers what it took on, so its calls get a moment before they are given up on. */
  #onNodeGone(routed: RoutedCall, now: number): void {
    if (routed.kind === "aggregates") routed.dueAt = Math.min(routed.dueAt, now + 10 * TICK_MS);
    else if (routed.dueAt === Infinity) routed.dueAt = now + RESEND_MS;
    else if (routed.dueAt <= now)
      routed.call.giveUp(new ContrailError("UNAVAILABLE", "The node that had the message is gone."));
  }

  #send(routed: RoutedCall, now: number): void {
    const parts = this.#parts;
    const isCommand = routed.kind === "aggregates";
    if (!parts || (isCommand && routed.after === undefined && now - this.#logEnd.at > LOG_END_MAX_AGE_MS)) {
      this.#prepare();
      return;
    }
    if (parts.membership.leases.ended) {
      routed.call.giveUp(parts.membership.leases.ended);
      return;
    }
    const host = this.#hostFor(routed, parts.membership);
    const { timeoutMs } = routed.call.deadline;
    if (!host) routed.delayReason = "no live node hosts it";
    if (!host || timeoutMs === 0 || (!isCommand && routed.sentTo !== undefined)) return;
    // Only a node that has both calls can keep them in order.
    const ahead = routed.previousOpen();
    if (ahead && ahead.sentTo !== host.address) {
      routed.delayReason =
        ahead.sentTo === undefined ? ahead.delayReason : "an earlier call to it is still at another node";
      return;
    }
    routed.after ??= this.#logEnd.sequence;
    const attempt = { call: routed.number, follows: ahead?.number ?? 0, timeoutMs, after: routed.after };
    const tag = parts.endpoint.send(host.address, requestFrame(attempt, routed.text));
    routed.noteSent(host.address, tag, isCommand ? now + RESEND_MS : Infinity);
  }

  #hostFor({ kind, type, shard, sentTo }: RoutedCall, membership: Membership): Peer | undefined {
    const hosts = membership.hostsOf(kind, type, shard);
    if (kind === "actors") return hosts[0];
    // A slow command stays on the node that is running it, even if its shard has moved.
    const running = sentTo === undefined ? undefined : hosts.find(({ address }) => address === sentTo);
    return running ?? hosts.find(({ address }) => !this.#unreachableUntil.has(address)) ?? hosts[0];
  }

  /** Calls that cannot be sent yet wait for one `#load` together, and are then sent in order. */
  #prepare(): void {
    if (this.#preparing.current()) return;
    this.#preparing
      .run(() => this.#load())
      .then(this.checkCalls)
      .catch((error: unknown) => {
        for (const routed of this.#calls.values()) {
          if (routed.sentTo !== undefined) continue;
          if (isContrailError(error, "UNAVAILABLE")) routed.delayReason = error.message;
          else routed.call.giveUp(error as ContrailError);
        }
      });
  }

  /** Opens the endpoint and the membership, and learns where the log ends if a command needs that. */
  async #load(): Promise<void> {
    if (!this.#parts) {
      this.#parts = await this.open();
      this.#parts.membership.onChange(this.checkCalls);
    }
    const needsLogEnd = [...this.#calls.values()].some(
      ({ kind, after }) => kind === "aggregates" && after === undefined,
    );
    if (needsLogEnd) this.#noteLogEnd(await this.lastSequence({ timeoutMs: this.timeoutMs }));
  }

  #noteLogEnd(sequence: number): void {
    if (sequence >= this.#logEnd.sequence) this.#logEnd = { sequence, at: performance.now() };
  }
}
