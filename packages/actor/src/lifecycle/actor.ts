import { setImmediate } from "node:timers/promises";
import { currentCause, failureAfterStart } from "@contrail-es/event";
import {
  ContrailError,
  captureContext,
  closedError,
  copy,
  DeadlineEntry,
  formatValue,
  isPromise,
  messageOf,
  withoutContext,
} from "@contrail-es/runtime";
import type { MessageRule, Rules } from "../definition/define-actor.js";
import { actorName, inChain, linkOf, waitsForCaller } from "../messages/ask-chain.js";
import type { Letter } from "../messages/envelope.js";
import { Mailbox } from "../messages/mailbox.js";
import { MAX_WAITING } from "../options.js";
import { Context } from "./actor-context.js";
import type { Population } from "./actor-pool.js";

// Actors that keep each other busy never leave the microtask queue, and would starve timers and sockets.
const STEPS_PER_TURN = 1_024;
let steps = 0;

/** One of an actor's hooks or handlers. */
type Callback = "onStart" | "onStop" | MessageRule;

/** The mailbox and the lifecycle of one id. It lasts through a stop if a message has come meanwhile. */
export class Actor extends DeadlineEntry {
  /** When it last ran out of work, on the monotonic clock. */
  idleSince = 0;
  readonly #mailbox: Mailbox;
  readonly #backlog: (() => Promise<unknown>)[] = [];
  #inBackground = 0;
  #context: Context | undefined;
  /** That of the definition which started it, since it undoes what that definition's `onStart` did. */
  #onStop: Rules["onStop"];
  #running = false;
  #retirement: { readonly stopped: Promise<void>; readonly resolve: () => void } | undefined;

  constructor(
    readonly id: string,
    private readonly population: Population,
  ) {
    super();
    this.#mailbox = new Mailbox(population.settings.mailboxSize);
  }

  /** Queues a letter, or fails its call. */
  post(letter: Letter): void {
    const { name, settings } = this.population;
    const waiting = this.#mailbox.length - settings.mailboxSize;
    if (waiting >= MAX_WAITING || (waiting >= 0 && waitsForCaller(name, this.id))) {
      const why = waiting >= MAX_WAITING ? `${MAX_WAITING} callers wait for room` : "is itself waiting for this caller";
      const message = `${this.#name} has a full mailbox, and ${why}. Send less, or raise mailboxSize.`;
      letter.call.reject(new ContrailError("LIMIT_EXCEEDED", message, { full: true }));
      return;
    }
    letter.withdraw = () => {
      this.#take(letter);
      this.wake();
    };
    this.population.queued++;
    this.#mailbox.add(letter);
    this.wake();
  }

  resizeMailbox(): void {
    this.#mailbox.resize(this.population.settings.mailboxSize);
  }

  /** Has it look for what to do next. */
  wake(): void {
    if (this.#running) return;
    this.#running = true;
    this.population.onBusy(this);
    // The loop serves many senders, so it is not the context of the one that woke it.
    void withoutContext(() => this.#run());
  }

  /** Has it stop as soon as it has no work, and resolves when it has. */
  retire(): Promise<void> {
    if (!this.#retirement) {
      let resolve!: () => void;
      const stopped = new Promise<void>((settle) => {
        resolve = settle;
      });
      this.#retirement = { stopped, resolve };
      this.population.retiring++;
      this.wake();
    }
    return this.#retirement.stopped;
  }

  expire(): void {
    void this.retire();
  }

  /** Drops the work that has not begun, and signals the rest to end. */
  abandon(): void {
    const letters = this.#mailbox.all();
    const lost = letters.filter(({ call }) => call.settled).length + this.#backlog.splice(0).length;
    // From the back, so that no `tell` is let in by the room that the others leave.
    for (const { call } of letters.reverse()) call.reject(closedError());
    if (lost > 0) this.#report(`dropped ${lost} told messages or background tasks`, closedError());
    withoutContext(() => this.#context?.end());
  }

  get #name(): string {
    return actorName(this.population.name, this.id);
  }

  async #run(): Promise<void> {
    // No handler runs inside its sender's call.
    await undefined;
    for (;;) {
      if (++steps % STEPS_PER_TURN === 0) await setImmediate();
      const letter = this.#mailbox.first;
      if (letter?.input) {
        if (!letter.call.settled && letter.call.deadline.timeoutMs === 0) letter.expire();
        else if (this.#context) await this.#handle(letter, this.#context, letter.input.value);
        else await (this.population.startDelays.get(this.id) ?? this.#start(letter));
      } else if (letter || this.#inBackground > 0) {
        break;
      } else if (this.#retirement || !this.#context || this.population.closing) {
        await this.#stop();
        // In one step with leaving the population, so that nobody can wait for a stop that has already happened.
        this.#endRetirement();
        if (this.#mailbox.first) continue;
        this.population.onGone(this);
        return;
      } else {
        this.#running = false;
        this.population.onIdle(this);
        return;
      }
    }
    this.#running = false;
  }

  async #start(letter: Letter): Promise<void> {
    const { initial, onStart, onStop } = letter.rules;
    this.#onStop = onStop;
    try {
      await this.#inTurn(letter, "onStart", () => {
        this.#context = new Context(this.id, initial(this.id), (work) => this.#schedule(work));
        return onStart?.(this.#context);
      });
    } catch (error) {
      this.#context?.end();
      this.#context = undefined;
      if (letter.call.settled) this.#report(`failed to start for ${formatValue(letter.rule.name)}`, error);
      letter.call.reject(failureAfterStart(error, this.#describe("onStart"), letter.effects));
    }
  }

  async #handle(letter: Letter, context: Context, input: unknown): Promise<void> {
    const { call, rule } = letter;
    this.#take(letter);
    call.inDoubt = true;
    try {
      const reply = await this.#inTurn(letter, rule, () => rule.handle(context, input));
      if (!call.settled) call.resolve(copy(reply));
    } catch (error) {
      if (call.settled) this.#report(`failed to handle ${formatValue(rule.name)}`, error);
      else call.reject(failureAfterStart(error, this.#describe(rule), letter.effects));
    }
  }

  async #stop(): Promise<void> {
    void this.retire();
    const context = this.#context;
    const onStop = this.#onStop;
    if (context?.open && onStop) {
      context.open = false;
      await this.#inTurn(undefined, "onStop", () => onStop(context)).catch((error) =>
        this.#report("failed to stop", error),
      );
    }
    context?.end();
    this.#context = undefined;
  }

  #endRetirement(): void {
    this.#retirement?.resolve();
    this.#retirement = undefined;
    this.population.retiring--;
  }

  /** Runs code that the mailbox waits for, in the async context of the letter's sender or else in none. */
  #inTurn(letter: Letter | undefined, callback: Callback, work: () => unknown): Promise<unknown> {
    const { name, watchdog } = this.population;
    const chain = (): string[] => [...(letter?.askers ?? []), linkOf(name, this.id)];
    const watched = (): unknown => {
      const result = work();
      if (!isPromise(result)) return result;
      // Some thenables, such as query builders, run again at each `then`.
      const promise = Promise.resolve(result);
      watchdog.watch(promise, { kind: "actor", name, describe: () => this.#describe(callback) });
      return promise;
    };
    const run = (): Promise<unknown> => inChain(letter?.sender, chain, watched, letter?.effects);
    return letter ? letter.senderContext.runInAsyncScope(run) : withoutContext(run);
  }

  #describe(callback: Callback): string {
    return `${this.#name}, in ${typeof callback === "string" ? callback : `its handler of ${formatValue(callback.name)}`},`;
  }

  #take(letter: Letter): void {
    letter.withdraw = undefined;
    this.#mailbox.remove(letter);
    this.population.queued--;
  }

  #schedule(work: () => unknown): void {
    if (this.#backlog.length >= MAX_WAITING) {
      const message = `${this.#name} has ${MAX_WAITING} background tasks waiting.`;
      throw new ContrailError("LIMIT_EXCEEDED", `${message} Start fewer, or raise backgroundConcurrency.`, {
        full: true,
      });
    }
    const [cause, context] = [currentCause(), captureContext()];
    this.#backlog.push(() => context.runInAsyncScope(() => inChain(cause, () => [], work)));
    if (this.#inBackground < this.population.settings.backgroundConcurrency)
      void withoutContext(() => this.#workOffBacklog());
  }

  async #workOffBacklog(): Promise<void> {
    this.#inBackground++;
    this.population.onBusy(this);
    for (let task = this.#backlog.shift(); task; task = this.#backlog.shift()) {
      await (++steps % STEPS_PER_TURN === 0 ? setImmediate() : undefined);
      await task().catch((error) => this.#report("failed in background work", error));
    }
    this.#inBackground--;
    this.wake();
  }

  #report(what: string, error: unknown): void {
    const { logger, name } = this.population;
    logger.error(`${this.#name} ${what}: ${messageOf(error)}`, { actor: name, id: this.id, error });
  }
}
