import { setImmediate } from "node:timers/promises";
import { currentCause } from "@contrail-es/event";
import {
  ContrailError,
  captureContext,
  closedError,
  copy,
  DeadlineEntry,
  failureAfterStart,
  formatValue,
  isPromise,
  type Logger,
  messageOf,
  type Watchdog,
  withoutContext,
} from "@contrail-es/runtime";
import type { CompiledActor, CompiledMessage } from "../definition/define-actor.js";
import { actorName, chainEntryOf, runInChain, waitsForCaller } from "../messages/ask-chain.js";
import type { Envelope } from "../messages/envelope.js";
import { Mailbox } from "../messages/mailbox.js";
import { type ActorSettings, MAX_WAITING } from "../options.js";
import { RunningContext } from "./actor-context.js";

// Actors that keep each other busy never leave the microtask queue, and would starve timers and sockets.
const STEPS_PER_TURN = 1_024;
let steps = 0;

/** One of an actor's hooks or handlers. */
type Callback = "onStart" | "onStop" | CompiledMessage;

/** What an actor needs of the `ActorPool` that it lives in. */
export interface ActorOwner {
  readonly name: string;
  readonly settings: ActorSettings;
  readonly logger: Logger;
  readonly watchdog: Watchdog;
  readonly startDelays: ReadonlyMap<string, Promise<void>>;
  readonly closing: boolean;
  queued: number;
  stopping: number;
  onBusy(actor: Actor): void;
  onIdle(actor: Actor): void;
  onGone(actor: Actor): void;
}

/** The mailbox and the lifecycle of one id. It lasts through a stop if a message has come meanwhile. */
export class Actor extends DeadlineEntry {
  /** When it last ran out of work, on the monotonic clock. */
  idleSince = 0;
  readonly #mailbox: Mailbox;
  readonly #backgroundQueue: (() => Promise<unknown>)[] = [];
  #backgroundWorkers = 0;
  #context: RunningContext | undefined;
  /** The `onStop` of the definition that started the actor, since it undoes what that definition's `onStart` did. */
  #onStop: CompiledActor["onStop"];
  #running = false;
  #stopRequest: { readonly stopped: Promise<void>; readonly resolve: () => void } | undefined;

  constructor(
    readonly id: string,
    private readonly pool: ActorOwner,
  ) {
    super();
    this.#mailbox = new Mailbox(pool.settings.mailboxSize);
  }

  /** Queues an envelope, or fails its call. */
  post(envelope: Envelope): void {
    const { name, settings } = this.pool;
    const waiting = this.#mailbox.length - settings.mailboxSize;
    if (waiting >= MAX_WAITING || (waiting >= 0 && waitsForCaller(name, this.id))) {
      const why = waiting >= MAX_WAITING ? `${MAX_WAITING} callers wait for room` : "is itself waiting for this caller";
      const message = `${this.#name} has a full mailbox, and ${why}. Send less, or raise mailboxSize.`;
      envelope.call.reject(new ContrailError("LIMIT_EXCEEDED", message, { full: true }));
      return;
    }
    envelope.withdraw = () => {
      this.#take(envelope);
      this.wake();
    };
    this.pool.queued++;
    this.#mailbox.add(envelope);
    this.wake();
  }

  resizeMailbox(): void {
    this.#mailbox.resize(this.pool.settings.mailboxSize);
  }

  /** Starts the actor's loop, unless the loop is running. */
  wake(): void {
    if (this.#running) return;
    this.#running = true;
    this.pool.onBusy(this);
    // The loop serves many senders, so it must not run in the async context of the sender that woke it.
    void withoutContext(() => this.#run());
  }

  /** Asks the actor to stop as soon as it has no work, and resolves when it has stopped. */
  requestStop(): Promise<void> {
    if (!this.#stopRequest) {
      let resolve!: () => void;
      const stopped = new Promise<void>((settle) => {
        resolve = settle;
      });
      this.#stopRequest = { stopped, resolve };
      this.pool.stopping++;
      this.wake();
    }
    return this.#stopRequest.stopped;
  }

  expire(): void {
    void this.requestStop();
  }

  /** Drops the work that has not begun, and signals the rest to end. */
  abandon(): void {
    const envelopes = this.#mailbox.all();
    const lost = envelopes.filter(({ call }) => call.settled).length + this.#backgroundQueue.splice(0).length;
    // From the back, so that no `tell` is let in by the room that the others leave.
    for (const { call } of envelopes.reverse()) call.reject(closedError());
    if (lost > 0) this.#logError(`dropped ${lost} told messages or background tasks`, closedError());
    withoutContext(() => this.#context?.end());
  }

  get #name(): string {
    return actorName(this.pool.name, this.id);
  }

  async #run(): Promise<void> {
    // Yield first, so that no handler runs inside its sender's call.
    await undefined;
    for (;;) {
      if (++steps % STEPS_PER_TURN === 0) await setImmediate();
      const envelope = this.#mailbox.first;
      if (envelope?.input) {
        if (!envelope.call.settled && envelope.call.deadline.timeoutMs === 0) envelope.expire();
        else if (this.#context) await this.#handle(envelope, this.#context, envelope.input.value);
        else await (this.pool.startDelays.get(this.id) ?? this.#start(envelope));
      } else if (envelope || this.#backgroundWorkers > 0) {
        break;
      } else if (this.#stopRequest || !this.#context || this.pool.closing) {
        await this.#stop();
        // In one step with leaving the pool, so that nobody can wait for a stop that has already happened.
        this.#endStopRequest();
        if (this.#mailbox.first) continue;
        this.pool.onGone(this);
        return;
      } else {
        this.#running = false;
        this.pool.onIdle(this);
        return;
      }
    }
    this.#running = false;
  }

  async #start(envelope: Envelope): Promise<void> {
    const { initial, onStart, onStop } = envelope.compiled;
    this.#onStop = onStop;
    try {
      await this.#runCallback(envelope, "onStart", () => {
        this.#context = new RunningContext(this.id, initial(this.id), (work) => this.#schedule(work));
        return onStart?.(this.#context);
      });
    } catch (error) {
      this.#context?.end();
      this.#context = undefined;
      if (envelope.call.settled) this.#logError(`failed to start for ${formatValue(envelope.message.name)}`, error);
      envelope.call.reject(failureAfterStart(error, this.#describe("onStart"), envelope.effects));
    }
  }

  async #handle(envelope: Envelope, context: RunningContext, input: unknown): Promise<void> {
    const { call, message } = envelope;
    this.#take(envelope);
    call.inDoubt = true;
    try {
      const reply = await this.#runCallback(envelope, message, () => message.handle(context, input));
      if (!call.settled) call.resolve(copy(reply));
    } catch (error) {
      if (call.settled) this.#logError(`failed to handle ${formatValue(message.name)}`, error);
      else call.reject(failureAfterStart(error, this.#describe(message), envelope.effects));
    }
  }

  async #stop(): Promise<void> {
    void this.requestStop();
    const context = this.#context;
    const onStop = this.#onStop;
    if (context?.open && onStop) {
      context.open = false;
      await this.#runCallback(undefined, "onStop", () => onStop(context)).catch((error) =>
        this.#logError("failed to stop", error),
      );
    }
    context?.end();
    this.#context = undefined;
  }

  #endStopRequest(): void {
    this.#stopRequest?.resolve();
    this.#stopRequest = undefined;
    this.pool.stopping--;
  }

  /** Runs code that the mailbox waits for, in the async context of the envelope's sender or else in none. */
  #runCallback(envelope: Envelope | undefined, callback: Callback, work: () => unknown): Promise<unknown> {
    const { name, watchdog } = this.pool;
    const chain = (): string[] => [...(envelope?.askers ?? []), chainEntryOf(name, this.id)];
    const watched = (): unknown => {
      const result = work();
      if (!isPromise(result)) return result;
      // Some thenables, such as query builders, run again at each `then`.
      const promise = Promise.resolve(result);
      watchdog.watch(promise, { kind: "actor", name, describe: () => this.#describe(callback) });
      return promise;
    };
    const run = (): Promise<unknown> => runInChain(envelope?.sender, chain, watched, envelope?.effects);
    return envelope ? envelope.senderContext.runInAsyncScope(run) : withoutContext(run);
  }

  #describe(callback: Callback): string {
    return `${this.#name}, in ${typeof callback === "string" ? callback : `its handler of ${formatValue(callback.name)}`},`;
  }

  #take(envelope: Envelope): void {
    envelope.withdraw = undefined;
    this.#mailbox.remove(envelope);
    this.pool.queued--;
  }

  #schedule(work: () => unknown): void {
    if (this.#backgroundQueue.length >= MAX_WAITING) {
      const message = `${this.#name} has ${MAX_WAITING} background tasks waiting.`;
      throw new ContrailError("LIMIT_EXCEEDED", `${message} Start fewer, or raise backgroundConcurrency.`, {
        full: true,
      });
    }
    const [cause, context] = [currentCause(), captureContext()];
    this.#backgroundQueue.push(() => context.runInAsyncScope(() => runInChain(cause, () => [], work)));
    if (this.#backgroundWorkers < this.pool.settings.backgroundConcurrency)
      void withoutContext(() => this.#runBackgroundTasks());
  }

  async #runBackgroundTasks(): Promise<void> {
    this.#backgroundWorkers++;
    this.pool.onBusy(this);
    for (let task = this.#backgroundQueue.shift(); task; task = this.#backgroundQueue.shift()) {
      await (++steps % STEPS_PER_TURN === 0 ? setImmediate() : undefined);
      await task().catch((error) => this.#logError("failed in background work", error));
    }
    this.#backgroundWorkers--;
    this.wake();
  }

  #logError(what: string, error: unknown): void {
    const { logger, name } = this.pool;
    logger.error(`${this.#name} ${what}: ${messageOf(error)}`, { actor: name, id: this.id, error });
  }
}
