import type { ActorRuntime } from "@contrail-es/actor";
import type { AggregateRuntime } from "@contrail-es/aggregate";
import {
  ContrailError,
  causedBy,
  deserialize,
  Lifetime,
  messageOf,
  serialize,
  toWire,
  underTrace,
  type Wait,
  within,
} from "@contrail-es/event";
import { Arrivals, type Fate } from "./arrivals.js";
import { type Endpoint, MAX_FRAME_BYTES } from "./endpoint.js";
import type { Membership } from "./membership.js";
import { type PackedOutcome, packOutcome } from "./packed-outcome.js";
import { type Answer, type Attempt, answerFrame, isPassing, type Order } from "./protocol.js";
import { shardOf } from "./shards.js";

/** What a node hosts, by name. They are looked up at each use, so that they follow the app's options. */
export interface Hosted {
  readonly aggregates: ReadonlyMap<string, () => AggregateRuntime>;
  readonly actors: ReadonlyMap<string, () => ActorRuntime>;
}

/** The answer of a node that did nothing. */
export const DECLINED: string = serialize({ declined: true } satisfies Answer, "An answer");

const ANSWER_LOST = lastWord("The node decided the command, but its answer was lost.");

/** Carries out the orders that come to this node. */
export class Host {
  /** How many attempts have come for each call that is at work. */
  readonly #inFlight = new Map<string, number>();
  readonly #arrivals = new Arrivals();
  readonly #work = new Lifetime();
  readonly #actorWork = new Lifetime();
  #stage: "serving" | "finishing actors" | "closed" = "serving";

  constructor(
    private readonly hosted: Hosted,
    private readonly endpoint: Endpoint,
    private readonly membership: Membership,
  ) {}

  onOrder(from: string, attempt: Attempt, text: string): void {
    // An attempt that comes again while the first is at work will be answered by the first.
    const key = `${from} ${attempt.call}`;
    const attempts = this.#inFlight.get(key);
    if (attempts !== undefined) {
      this.#inFlight.set(key, attempts + 1);
      return;
    }
    // To decide it again would put it behind the caller's later commands.
    if (this.#arrivals.fateOf(key) === "refused") {
      this.endpoint.send(from, answerFrame(attempt.call, ANSWER_LOST));
      return;
    }
    const order = deserialize(text) as Order;
    if (!this.#takes(order) || !this.#isInTurn(from, attempt, order)) {
      this.#arrivals.note(key, "passed");
      this.endpoint.send(from, answerFrame(attempt.call, DECLINED));
      return;
    }
    const counted = order.action !== "execute" && this.#stage === "serving" ? this.#actorWork : this.#work;
    const finish = (answer: Answer): void => {
      this.#arrivals.note(key, order.action === "execute" ? fateOfCommand(answer) : "taken");
      this.endpoint.send(from, answerFrame(attempt.call, encode(answer), this.#inFlight.get(key)));
      this.#inFlight.delete(key);
      counted.leave();
    };
    this.#inFlight.set(key, 1);
    counted.enter();
    // Even with no cause, or the order would inherit that of whichever call sent the message that it shares.
    causedBy(order.cause, () => underTrace(order.traceparent, () => this.#run(order, attempt))).then(
      (result) => finish({ result }),
      (error: unknown) => finish({ error: toWire(error) }),
    );
  }

  /** Stops the actors whose shards have gone to other nodes. */
  async releaseActors(wait: Wait): Promise<void> {
    await Promise.all(
      [...this.hosted.actors].map(([name, runtime]) =>
        runtime().passivate((id) => this.#stage !== "serving" || !this.#ownsActor(name, id), wait),
      ),
    );
  }

  /** Stops the actors while their shards are still this node's, so that none starts elsewhere before it has stopped here. */
  async finishActors(wait: Wait): Promise<void> {
    this.#stage = "finishing actors";
    await within(this.#actorWork.close(), wait, tooSlow);
    await this.releaseActors(wait);
  }

  /** Turns all orders away, and answers those that it took. */
  async close(wait: Wait): Promise<void> {
    this.#stage = "closed";
    await within(this.#work.close(), wait, tooSlow);
    this.endpoint.flush();
    // Those that finishing actors woke.
    await this.releaseActors(wait);
  }

  /** A command that was lost will come again, so those behind it wait. An actor's message will not. */
  #isInTurn(from: string, { follows }: Attempt, { action }: Order): boolean {
    if (follows === 0) return true;
    const key = `${from} ${follows}`;
    if (this.#inFlight.has(key)) return true;
    const fate = this.#arrivals.fateOf(key);
    return fate === undefined ? action !== "execute" : fate !== "passed";
  }

  #takes({ action, type, id, cause }: Order): boolean {
    if (this.#stage === "closed") return false;
    // Any host may take a command: the guard on the append, not ownership, keeps a history whole.
    if (action === "execute") return this.hosted.aggregates.has(type);
    if (!this.hosted.actors.has(type) || !this.#ownsActor(type, id)) return false;
    // Actors that are finishing, here or at the former owner, may still need each other.
    if (cause?.asking !== undefined) return true;
    return this.#stage === "serving" && this.membership.isHandedOver(type, shardOf(id));
  }

  #ownsActor(type: string, id: string): boolean {
    const { membership, endpoint } = this;
    return (
      membership.leases.mine !== undefined &&
      membership.hostsOf("actors", type, shardOf(id))[0]?.address === endpoint.address
    );
  }

  async #run({ action, type, id, name, input, options }: Order, { timeoutMs, after }: Attempt): Promise<unknown> {
    if (action !== "execute") return this.hosted.actors.get(type)?.().actors[action](id, name, input, { timeoutMs });
    const runtime = this.hosted.aggregates.get(type)?.() as AggregateRuntime;
    const { commandId, expectedVersion, metadata, correlationId, causationId } = options ?? {};
    const own = { commandId, expectedVersion, metadata, correlationId, causationId, timeoutMs };
    return packOutcome(await runtime.executeOnce(id, name, input, own, after));
  }
}

function fateOfCommand(answer: Answer): Fate {
  if ("error" in answer) return isPassing(answer.error) ? "passed" : "refused";
  return "result" in answer && (answer.result as PackedOutcome)[3].length > 0 ? "taken" : "refused";
}

function encode(answer: Answer): string {
  try {
    const text = serialize(answer, "The answer");
    if (text.length * 3 <= MAX_FRAME_BYTES || Buffer.byteLength(text) <= MAX_FRAME_BYTES) return text;
    throw new Error(`It takes more than ${MAX_FRAME_BYTES} bytes.`);
  } catch (cause) {
    return lastWord(`The node did the work, but cannot send its answer. ${messageOf(cause)}`);
  }
}

/** An answer that leaves the outcome open, and that no further attempt would improve. */
function lastWord(message: string): string {
  const error = toWire(new ContrailError("OUTCOME_UNKNOWN", message));
  return serialize({ error, final: true } satisfies Answer, "The answer");
}

function tooSlow(): ContrailError {
  return new ContrailError("TIMEOUT", "The node has left, but some of its work did not finish in time.");
}
