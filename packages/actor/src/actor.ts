import { setImmediate } from "node:timers/promises";
import { ContrailError, closed, copy, currentCause, messageOf, show, Waiter } from "@contrail-es/event";
import { actorName, inChain, linkOf, waitsForCaller } from "./chain.js";
import { Context } from "./context.js";
import type { Letter } from "./letter.js";
import { Mailbox } from "./mailbox.js";
import { MAX_WAITING } from "./options.js";
import type { Population } from "./population.js";

// Actors that keep each other busy never leave the microtask queue, and would starve timers and sockets.
const STEPS_PER_TURN = 1_024;
let steps = 0;

/** The mailbox and the lifecycle of one id. It lasts through a stop if a message has come meanwhile. */
export class Actor extends Waiter {
  /** When it last ran out of work, on the monotonic clock. */
  idleSince = 0;
  readonly #mailbox: Mailbox;
  readonly #backlog: (() => Promise<unknown>)[] = [];
  #inBackground = 0;
  #context: Context | undefined;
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
    const { rules, settings } = this.population;
    const waiting = this.#mailbox.length - settings.mailboxSize;
    if (waiting >= MAX_WAITING || (waiting >= 0 && waitsForCaller(rules.name, this.id))) {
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

  /** Has it look for what to do next. */
  wake(): void {
    if (this.#running) return;
    this.#running = true;
    this.population.onBusy(this);
    void this.#run();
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
    for (const { call } of letters.reverse()) call.reject(closed());
    if (lost > 0) this.#report(`dropped ${lost} told messages or background tasks`, closed());
    this.#context?.end();
  }

  get #name(): string {
    return actorName(this.population.rules.name, this.id);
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
        else await this.#start(letter);
      } else if (letter || this.#inBackground > 0) {
        break;
      } else if (this.#retirement || !this.#context || this.population.closing) {
        await this.#stop();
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
    const { initial, onStart } = this.population.rules;
    try {
      await this.#inTurn(letter, () => {
        this.#context = new Context(this.id, initial(this.id), (work) => this.#schedule(work));
        return onStart?.(this.#context);
      });
    } catch (error) {
      this.#context?.end();
      this.#context = undefined;
      if (letter.call.settled) this.#report(`failed to start for ${show(letter.rule.name)}`, error);
      letter.call.reject(error);
    }
  }

  async #handle(letter: Letter, context: Context, input: unknown): Promise<void> {
    const { call, rule } = letter;
    this.#take(letter);
    call.inDoubt = true;
    try {
      const reply = await this.#inTurn(letter, () => rule.handle(context, input));
      if (!call.settled) call.resolve(copy(reply));
    } catch (error) {
      if (call.settled) this.#report(`failed to handle ${show(rule.name)}`, error);
      else call.reject(error);
    }
  }

  async #stop(): Promise<void> {
    void this.retire();
    const context = this.#context;
    const { onStop } = this.population.rules;
    if (context?.open && onStop) {
      context.open = false;
      await this.#inTurn(undefined, () => onStop(context)).catch((error) => this.#report("failed to stop", error));
    }
    context?.end();
    this.#context = undefined;
    this.#retirement?.resolve();
    this.#retirement = undefined;
    this.population.retiring--;
  }

  /** Runs code that the mailbox waits for. */
  #inTurn(letter: Letter | undefined, work: () => unknown): Promise<unknown> {
    const chain = (): string[] => [...(letter?.askers ?? []), linkOf(this.population.rules.name, this.id)];
    return inChain(letter?.sender, chain, work);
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
    const cause = currentCause();
    this.#backlog.push(() => inChain(cause, () => [], work));
    if (this.#inBackground < this.population.settings.backgroundConcurrency) void this.#workOffBacklog();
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
    const { logger, rules } = this.population;
    logger.error(`${this.#name} ${what}: ${messageOf(error)}`, { actor: rules.name, id: this.id, error });
  }
}
