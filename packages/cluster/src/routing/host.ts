import type { ActorRuntime } from "@contrail-es/actor";
import type { AggregateRuntime } from "@contrail-es/aggregate";
import { type Cause, causedBy, type Effects, failureAfterStart } from "@contrail-es/event";
import {
  ContrailError,
  deserialize,
  InFlightTracker,
  isContrailError,
  isFromUserCode,
  messageOf,
  serialize,
  toWire,
  underTrace,
  type Wait,
  withoutContext,
  withTimeout,
} from "@contrail-es/runtime";
import type { Handover } from "../membership/handover.js";
import { type Endpoint, MAX_FRAME_BYTES } from "../transport/endpoint.js";
import { type Answer, type Attempt, answerFrame, isPassing, type Order } from "../transport/protocol.js";
import { type PackedOutcome, packOutcome } from "./packed-outcome.js";
import { Arrivals, type Fate } from "./recent-calls.js";

/** What a node hosts, by name. Aggregates are looked up at each use, so that they follow the app's options. */
export interface Hosted {
  readonly aggregates: ReadonlyMap<string, () => AggregateRuntime>;
  readonly actors: ReadonlyMap<string, ActorRuntime>;
}

/** The answer of a node that did nothing. */
export const DECLINED: string = serialize({ declined: true } satisfies Answer, "An answer");

const ANSWER_LOST = lastWord("The node decided the command, but its answer was lost.");

/** Carries out the orders that come to this node. */
export class Host {
  /** How many attempts have come for each call that is at work. */
  readonly #inFlight = new Map<string, number>();
  readonly #arrivals = new Arrivals();
  readonly #work = new InFlightTracker();
  readonly #actorWork = new InFlightTracker();
  #stage: "serving" | "finishing actors" | "closed" = "serving";

  constructor(
    private readonly hosted: Hosted,
    private readonly endpoint: Endpoint,
    private readonly handover: Handover,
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
    if (!this.#isInTurn(from, attempt, order) || !this.#takes(order, attempt)) {
      this.#arrivals.note(key, "passed");
      const refusal = order.action === "execute" ? undefined : this.handover.refusal;
      this.endpoint.send(from, answerFrame(attempt.call, refusal ? encode({ error: toWire(refusal) }) : DECLINED));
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
    const run = (): Promise<unknown> => underTrace(order.traceparent, () => this.#run(order, attempt));
    const effects: Effects = { mayHaveStored: false };
    // The context here is that of whoever connected, or in memory of whichever call sent the message that it shares.
    withoutContext(() => causedBy({ ...order.cause, effects }, run)).then(
      (result) => finish({ result }),
      (error: unknown) => finish(answerTo(order, error, effects)),
    );
  }

  /** Whether this node hosts the actors that a runtime sends to. */
  hosts(type: string, runtime: ActorRuntime): boolean {
    return this.hosted.actors.get(type)?.population === runtime.population;
  }

  /** Whether a call made in this process may go straight to a hosted actor. */
  runsHere(type: string, id: string, cause: Cause | undefined): boolean {
    const actors = this.handover.held(type);
    if (!actors) return false;
    if (this.#stage === "serving") return actors.isFree(id);
    // The last host has nobody to route to as it leaves.
    return actors.holders.length === 0 || (cause?.asking !== undefined && actors.isFree(id));
  }

  /** Stops the actors while their shards are still this node's, so that none starts elsewhere before it has stopped here. */
  async finishActors(wait: Wait): Promise<void> {
    this.#stage = "finishing actors";
    await withTimeout(this.#actorWork.close(), wait, tooSlow);
    await Promise.all([...this.hosted.actors.values()].map((runtime) => runtime.passivate(() => true, wait)));
  }

  /** Turns all orders away, and answers those that it took. */
  async close(wait: Wait): Promise<void> {
    this.#stage = "closed";
    await withTimeout(this.#work.close(), wait, tooSlow);
    this.endpoint.flush();
    // Those that finishing actors woke.
    await Promise.all([...this.handover.types.values()].map((actors) => actors.stopAll(wait)));
  }

  /** A command that was lost will come again, so those behind it wait. An actor's message will not. */
  #isInTurn(from: string, { follows }: Attempt, { action }: Order): boolean {
    if (follows === 0) return true;
    const key = `${from} ${follows}`;
    if (this.#inFlight.has(key)) return true;
    const fate = this.#arrivals.fateOf(key);
    return fate === undefined ? action !== "execute" : fate !== "passed";
  }

  #takes({ action, type, id, cause }: Order, { timeoutMs }: Attempt): boolean {
    if (this.#stage === "closed") return false;
    // Any host may take a command: the guard on the append, not ownership, keeps a history whole.
    if (action === "execute") return this.hosted.aggregates.has(type);
    const actors = this.handover.held(type);
    if (!actors) return false;
    if (cause?.asking === undefined) return this.#stage === "serving" && actors.isFree(id);
    // Actors that are finishing, here or at the former owner, may still need each other. An ask keeps half of its time.
    return actors.admitFromActor(id, action === "ask" ? timeoutMs / 2 : Infinity);
  }

  async #run({ action, type, id, name, input, options }: Order, { timeoutMs, after }: Attempt): Promise<unknown> {
    if (action !== "execute") return this.hosted.actors.get(type)?.actors[action](id, name, input, { timeoutMs });
    const runtime = this.hosted.aggregates.get(type)?.() as AggregateRuntime;
    const { commandId, expectedVersion, metadata, correlationId, causationId } = options ?? {};
    const own = { commandId, expectedVersion, metadata, correlationId, causationId, timeoutMs };
    return packOutcome(await runtime.executeOnce(id, name, input, own, after));
  }
}

/** The answer for a failure. One from users' code is final, which tells the routers of the first release too. */
function answerTo({ action, type, name }: Order, error: unknown, effects: Effects): Answer {
  if (!isFromUserCode(error)) return { error: toWire(error) };
  // A decide may refuse its input, as a schema does.
  const misleads = action === "execute" && (effects.mayHaveStored || !isContrailError(error, "INVALID_INPUT"));
  return {
    error: toWire(misleads ? failureAfterStart(error, `The code of ${type}.${name}`, effects) : error),
    final: true,
  };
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
