import type { ActorRuntime } from "@contrail-es/actor";
import type { AggregateRuntime } from "@contrail-es/aggregate";
import { type Cause, causedBy } from "@contrail-es/event";
import {
  ContrailError,
  type Deadline,
  deserialize,
  failureAfterStart,
  type HandlerEffects,
  InFlightTracker,
  isContrailError,
  isFromUserCode,
  messageOf,
  serialize,
  toWire,
  underTrace,
  withoutContext,
  withTimeout,
} from "@contrail-es/runtime";
import type { Handover } from "../membership/handover.js";
import { type Endpoint, MAX_FRAME_BYTES } from "../transport/endpoint.js";
import {
  type Answer,
  answerFrame,
  isNodeFailure,
  type RequestAttempt,
  type RoutedRequest,
} from "../transport/protocol.js";
import { type PackedOutcome, packOutcome } from "./packed-outcome.js";
import { type CallStatus, RecentCalls } from "./recent-calls.js";

/** What a node hosts, by name. Aggregates are looked up at each use, so that they follow the app's options. */
export interface Hosted {
  readonly aggregates: ReadonlyMap<string, () => AggregateRuntime>;
  readonly actors: ReadonlyMap<string, ActorRuntime>;
}

/** The answer of a node that did nothing. */
export const DECLINED: string = serialize({ declined: true } satisfies Answer, "An answer");

const ANSWER_LOST = finalAnswer("The node decided the command, but its answer was lost.");

/** Carries out the requests that come to this node. */
export class Host {
  /** How many attempts have come for each call that is still running. */
  readonly #inFlight = new Map<string, number>();
  readonly #recentCalls = new RecentCalls();
  readonly #work = new InFlightTracker();
  readonly #actorWork = new InFlightTracker();
  #stage: "serving" | "finishing actors" | "closed" = "serving";

  constructor(
    private readonly hosted: Hosted,
    private readonly endpoint: Endpoint,
    private readonly handover: Handover,
  ) {}

  onRequest(from: string, attempt: RequestAttempt, text: string): void {
    // If an attempt at this call is still running, its answer also covers the new attempt.
    const key = `${from} ${attempt.call}`;
    const attempts = this.#inFlight.get(key);
    if (attempts !== undefined) {
      this.#inFlight.set(key, attempts + 1);
      return;
    }
    // The command's answer was lost. Deciding it again would run it after the caller's later commands.
    if (this.#recentCalls.statusOf(key) === "stored nothing") {
      this.endpoint.send(from, answerFrame(attempt.call, ANSWER_LOST));
      return;
    }
    const request = deserialize(text) as RoutedRequest;
    if (!this.#isNextInOrder(from, attempt, request) || !this.#accepts(request, attempt)) {
      this.#recentCalls.record(key, "deferred");
      const refusal = request.action === "execute" ? undefined : this.handover.refusal;
      this.endpoint.send(from, answerFrame(attempt.call, refusal ? encode({ error: toWire(refusal) }) : DECLINED));
      return;
    }
    const counted = request.action !== "execute" && this.#stage === "serving" ? this.#actorWork : this.#work;
    const finish = (answer: Answer): void => {
      this.#recentCalls.record(key, request.action === "execute" ? statusOfCommand(answer) : "accepted");
      this.endpoint.send(from, answerFrame(attempt.call, encode(answer), this.#inFlight.get(key)));
      this.#inFlight.delete(key);
      counted.leave();
    };
    this.#inFlight.set(key, 1);
    counted.enter();
    const run = (): Promise<unknown> => underTrace(request.traceparent, () => this.#run(request, attempt));
    const effects: HandlerEffects = { mayHaveStored: false };
    // This code has the async context of whoever connected, or in memory of some sender, which the request must not see.
    withoutContext(() => causedBy({ ...request.cause, effects }, run)).then(
      (result) => finish({ result }),
      (error: unknown) => finish(answerTo(request, error, effects)),
    );
  }

  /** Whether this node hosts the actors that a runtime sends to. */
  hosts(type: string, runtime: ActorRuntime): boolean {
    return this.hosted.actors.get(type)?.pool === runtime.pool;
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
  async finishActors(deadline: Deadline): Promise<void> {
    this.#stage = "finishing actors";
    await withTimeout(this.#actorWork.close(), deadline, leaveTimedOut);
    await Promise.all([...this.hosted.actors.values()].map((runtime) => runtime.passivate(() => true, deadline)));
  }

  /** Turns all requests away, and answers those that it took. */
  async close(deadline: Deadline): Promise<void> {
    this.#stage = "closed";
    await withTimeout(this.#work.close(), deadline, leaveTimedOut);
    this.endpoint.flush();
    // Actors that were stopping may have started others by sending them messages.
    await Promise.all([...this.handover.types.values()].map((actors) => actors.stopAll(deadline)));
  }

  /** A lost command is sent again, so the calls after it wait for it. A lost message to an actor is never sent again. */
  #isNextInOrder(from: string, { follows }: RequestAttempt, { action }: RoutedRequest): boolean {
    if (follows === 0) return true;
    const key = `${from} ${follows}`;
    if (this.#inFlight.has(key)) return true;
    const status = this.#recentCalls.statusOf(key);
    return status === undefined ? action !== "execute" : status !== "deferred";
  }

  #accepts({ action, type, id, cause }: RoutedRequest, { timeoutMs }: RequestAttempt): boolean {
    if (this.#stage === "closed") return false;
    // Any host may take a command: the guard on the append, not ownership, keeps a history whole.
    if (action === "execute") return this.hosted.aggregates.has(type);
    const actors = this.handover.held(type);
    if (!actors) return false;
    if (cause?.asking === undefined) return this.#stage === "serving" && actors.isFree(id);
    // Actors that are finishing, here or at the former owner, may still need each other. An ask keeps half of its time.
    return actors.admitFromActor(id, action === "ask" ? timeoutMs / 2 : Infinity);
  }

  async #run(
    { action, type, id, name, input, options }: RoutedRequest,
    { timeoutMs, after }: RequestAttempt,
  ): Promise<unknown> {
    if (action !== "execute") return this.hosted.actors.get(type)?.actors[action](id, name, input, { timeoutMs });
    const runtime = this.hosted.aggregates.get(type)?.() as AggregateRuntime;
    const { commandId, expectedVersion, metadata, correlationId, causationId } = options ?? {};
    const own = { commandId, expectedVersion, metadata, correlationId, causationId, timeoutMs };
    return packOutcome(await runtime.executeOnce(id, name, input, own, after));
  }
}

/** The answer for a failure. A failure in users' code is marked final, so that no router, old or new, retries it. */
function answerTo({ action, type, name }: RoutedRequest, error: unknown, effects: HandlerEffects): Answer {
  if (!isFromUserCode(error)) return { error: toWire(error) };
  // A decide may refuse its input, as a schema does.
  const misleads = action === "execute" && (effects.mayHaveStored || !isContrailError(error, "INVALID_INPUT"));
  return {
    error: toWire(misleads ? failureAfterStart(error, `The code of ${type}.${name}`, effects) : error),
    final: true,
  };
}

function statusOfCommand(answer: Answer): CallStatus {
  if ("error" in answer) return isNodeFailure(answer.error) ? "deferred" : "stored nothing";
  return "result" in answer && (answer.result as PackedOutcome)[3].length > 0 ? "accepted" : "stored nothing";
}

function encode(answer: Answer): string {
  try {
    const text = serialize(answer, "The answer");
    if (text.length * 3 <= MAX_FRAME_BYTES || Buffer.byteLength(text) <= MAX_FRAME_BYTES) return text;
    throw new Error(`It takes more than ${MAX_FRAME_BYTES} bytes.`);
  } catch (cause) {
    return finalAnswer(`The node did the work, but cannot send its answer. ${messageOf(cause)}`);
  }
}

/** An answer that leaves the outcome open, and that no further attempt would improve. */
function finalAnswer(message: string): string {
  const error = toWire(new ContrailError("OUTCOME_UNKNOWN", message));
  return serialize({ error, final: true } satisfies Answer, "The answer");
}

function leaveTimedOut(): ContrailError {
  return new ContrailError("TIMEOUT", "The node has left, but some of its work did not finish in time.");
}
