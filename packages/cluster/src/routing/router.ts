import { parsePosition } from "@contrail-es/event";
import {
  ContrailError,
  deserialize,
  fromWire,
  type InFlightTracker,
  isContrailError,
  messageOf,
  outcomeUnknown,
  type Wait,
} from "@contrail-es/runtime";
import type { Membership, Peer } from "../membership/membership.js";
import type { Endpoint } from "../transport/endpoint.js";
import { type Answer, isPassing, type Order, orderFrame, type Reply } from "../transport/protocol.js";
import { type PackedOutcome, unpackOutcome } from "./packed-outcome.js";
import { RoutedCall } from "./routed-call.js";

const TICK_MS = 25;
// Messages between nodes may be lost. A command is sent again after this long; its id makes that harmless.
const RESEND_MS = 1_000;
// How long a node that was not there is passed over for commands, which need not wait for its lease to run out.
const SUSPECT_MS = 500;
// An older floor is still right, but makes a busy owner look further back.
const FLOOR_MS = 250;
const MAX_CALLS = 100_000;

/** What a router works with, once the cluster's parts are open. */
export interface Route {
  readonly endpoint: Endpoint;
  readonly membership: Membership;
}

/** Takes orders to the owners of their ids, in the order of the calls, and sees them through failovers. */
export class Router {
  readonly #calls = new Map<number, RoutedCall>();
  /** The latest call of each lane. */
  readonly #lanes = new Map<string, RoutedCall>();
  readonly #suspects = new Map<string, number>();
  #unsent: RoutedCall[] = [];
  #count = 0;
  #route: Route | undefined;
  #floor = { sequence: 0, at: -Infinity };
  #preparing = false;
  /** Whether a node has answered since the server last refused a message. */
  #wasAnswered = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly open: () => Promise<Route>,
    private readonly lastSequence: (wait: Wait) => Promise<number>,
    private readonly lifetime: InFlightTracker,
    private readonly timeoutMs: number,
  ) {}

  route(order: Order, wait: Wait): Promise<unknown> {
    if (this.#calls.size >= MAX_CALLS) {
      throw new ContrailError(
        "LIMIT_EXCEEDED",
        `${MAX_CALLS} calls already wait for other nodes, which is the limit. Wait for some to finish.`,
        { full: true },
      );
    }
    const routed = new RoutedCall(++this.#count, order, this.lifetime, wait);
    this.#calls.set(routed.number, routed);
    routed.previous = this.#lanes.get(routed.lane);
    this.#lanes.set(routed.lane, routed);
    if (this.#unsent.push(routed) === 1) queueMicrotask(this.#sendNew);
    this.#timer ??= setInterval(this.review, TICK_MS).unref();
    return routed.call.promise;
  }

  hasOpenCall(lane: string): boolean {
    return this.#lanes.has(lane);
  }

  onAnswer(from: string, { call, attempts, answer: text }: Reply): void {
    const routed = this.#calls.get(call);
    if (!routed) return;
    this.#wasAnswered = true;
    const answer = deserialize(text) as Answer;
    const outcome =
      "result" in answer && routed.kind === "aggregates"
        ? unpackOutcome(answer.result as PackedOutcome, routed.type, routed.id)
        : undefined;
    const stored = outcome !== undefined && outcome.events.length > 0;
    if (stored) this.#raiseFloor(parsePosition(outcome.position).sequence);
    // A node that was given up on can still prove that the command is stored, but nothing else.
    if (from !== routed.sentTo && !stored) return;
    routed.heard(attempts);
    const retryAt = performance.now() + TICK_MS;
    if ("declined" in answer) {
      routed.bounced("its owner is leaving, is not the owner yet, or waits for an earlier call", retryAt);
      return;
    }
    if ("error" in answer && !answer.final && routed.kind === "aggregates" && isPassing(answer.error)) {
      if (answer.error.code === "OUTCOME_UNKNOWN") routed.hasStray = true;
      routed.bounced(answer.error.message, retryAt);
      return;
    }
    const error = "error" in answer ? fromWire(answer.error) : undefined;
    if (routed.hasStray && !stored) {
      // This attempt stored nothing, but that says nothing of one that is still astray.
      routed.call.reject(outcomeUnknown(error ?? new Error("A second attempt decided on no events.")));
    } else if ("result" in answer) routed.call.resolve(outcome ?? answer.result);
    else routed.call.reject(error);
    this.#forget(routed);
  }

  onUndelivered(tag: number, error?: unknown): void {
    const now = performance.now();
    for (const routed of this.#calls.values()) {
      if (routed.tag !== tag || routed.sentTo === undefined) continue;
      if (!error) this.#suspects.set(routed.sentTo, now + SUSPECT_MS);
      routed.heard(1);
      routed.bounced(error ? messageOf(error) : "its owner is not listening", now + TICK_MS);
      if (isContrailError(error) && error.code !== "UNAVAILABLE") routed.call.giveUp(error);
    }
  }

  /** Fails the calls to an address that this process may not send to. */
  onRefused(to: string, error: ContrailError): void {
    for (const routed of this.#calls.values()) {
      if (routed.sentTo !== to) continue;
      // The server does not say which message it refused. If the permission has only just gone, some have arrived.
      if (!this.#wasAnswered) {
        routed.heard(1);
        routed.bounced(error.message, Infinity);
      }
      routed.call.giveUp(error);
    }
    this.#wasAnswered = false;
  }

  /** Looks at every call: sends those that are due, and moves those whose node has gone. */
  readonly review = (): void => {
    const now = performance.now();
    for (const [address, until] of this.#suspects) if (until <= now) this.#suspects.delete(address);
    for (const routed of this.#calls.values()) {
      const { call, sentTo } = routed;
      if (sentTo !== undefined && !this.#route?.membership.isLive(sentTo)) this.#orphan(routed, now);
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
    const ahead = routed.ahead();
    if (this.#lanes.get(routed.lane) !== routed) return;
    if (ahead) this.#lanes.set(routed.lane, ahead);
    else this.#lanes.delete(routed.lane);
  }

  /** A node that leaves still answers what it took on, so its calls get a moment before they are given up on. */
  #orphan(routed: RoutedCall, now: number): void {
    if (routed.kind === "aggregates") routed.dueAt = Math.min(routed.dueAt, now + 10 * TICK_MS);
    else if (routed.dueAt === Infinity) routed.dueAt = now + RESEND_MS;
    else if (routed.dueAt <= now)
      routed.call.giveUp(new ContrailError("UNAVAILABLE", "The node that had the message is gone."));
  }

  #send(routed: RoutedCall, now: number): void {
    const route = this.#route;
    const isCommand = routed.kind === "aggregates";
    if (!route || (isCommand && routed.after === undefined && now - this.#floor.at > FLOOR_MS)) {
      void this.#prepare();
      return;
    }
    if (route.membership.leases.ended) {
      routed.call.giveUp(route.membership.leases.ended);
      return;
    }
    const host = this.#hostFor(routed, route.membership);
    const { timeoutMs } = routed.call.deadline;
    if (!host) routed.obstacle = "no live node hosts it";
    if (!host || timeoutMs === 0 || (!isCommand && routed.sentTo !== undefined)) return;
    // Only a node that has both calls can keep them in order.
    const ahead = routed.ahead();
    if (ahead && ahead.sentTo !== host.address) {
      routed.obstacle = ahead.sentTo === undefined ? ahead.obstacle : "an earlier call to it is still at another node";
      return;
    }
    routed.after ??= this.#floor.sequence;
    const attempt = { call: routed.number, follows: ahead?.number ?? 0, timeoutMs, after: routed.after };
    const tag = route.endpoint.send(host.address, orderFrame(attempt, routed.text));
    routed.sent(host.address, tag, isCommand ? now + RESEND_MS : Infinity);
  }

  #hostFor({ kind, type, shard, sentTo }: RoutedCall, membership: Membership): Peer | undefined {
    const hosts = membership.hostsOf(kind, type, shard);
    if (kind === "actors") return hosts[0];
    // A slow command stays where it is at work, even if its shard has moved.
    const atWork = sentTo === undefined ? undefined : hosts.find(({ address }) => address === sentTo);
    return atWork ?? hosts.find(({ address }) => !this.#suspects.has(address)) ?? hosts[0];
  }

  /** Opens the route and learns where the log ends. Calls wait for it together, and then go in order. */
  async #prepare(): Promise<void> {
    if (this.#preparing) return;
    this.#preparing = true;
    try {
      if (!this.#route) {
        this.#route = await this.open();
        this.#route.membership.onChange(this.review);
      }
      const needsFloor = [...this.#calls.values()].some(
        ({ kind, after }) => kind === "aggregates" && after === undefined,
      );
      if (needsFloor) this.#raiseFloor(await this.lastSequence({ timeoutMs: this.timeoutMs }));
      this.#preparing = false;
      this.review();
    } catch (error) {
      this.#preparing = false;
      for (const routed of this.#calls.values()) {
        if (routed.sentTo !== undefined) continue;
        if (isContrailError(error, "UNAVAILABLE")) routed.obstacle = error.message;
        else routed.call.giveUp(error as ContrailError);
      }
    }
  }

  #raiseFloor(sequence: number): void {
    if (sequence >= this.#floor.sequence) this.#floor = { sequence, at: performance.now() };
  }
}
