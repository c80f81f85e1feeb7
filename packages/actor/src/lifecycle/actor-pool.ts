import {
  ContrailError,
  DeadlineList,
  formatValue,
  type Logger,
  type Watchdog,
  withoutContext,
} from "@contrail-es/runtime";
import { type ActorSettings, MAX_OVERLOAD } from "../options.js";
import { Actor, type ActorOwner } from "./actor.js";

/** The live actors of one type, and the choice of which to passivate. */
export class ActorPool implements ActorOwner {
  readonly live = new Map<string, Actor>();
  /** What some ids wait for before they may start. */
  readonly startDelays = new Map<string, Promise<void>>();
  queued = 0;
  /** How many of the live actors have been asked to stop. */
  stopping = 0;
  /** Once true, no actor stays idle. */
  closing = false;
  // Longest idle first. The list's own timer would hold the process open, so it is given no deadlines.
  readonly #idle = new DeadlineList<Actor>();
  #timer: NodeJS.Timeout | undefined;

  constructor(
    readonly name: string,
    public settings: ActorSettings,
    readonly logger: Logger,
    readonly watchdog: Watchdog,
  ) {}

  /** Applies new settings, to the actors that are live too. */
  configure(settings: ActorSettings): void {
    const { mailboxSize, idleMs } = this.settings;
    this.settings = settings;
    if (settings.mailboxSize !== mailboxSize) for (const actor of this.live.values()) actor.resizeMailbox();
    this.#passivateExcess();
    if (settings.idleMs === idleMs) return;
    clearTimeout(this.#timer);
    this.#passivateIdle();
  }

  delayStart(id: string, ready: Promise<void>): void {
    const delay: Promise<void> = ready.then(() => {
      if (this.startDelays.get(id) === delay) this.startDelays.delete(id);
    });
    this.startDelays.set(id, delay);
  }

  /**
   * Refuses a message when the type as a whole is overloaded. A `tell` stops counting as a call in flight once it is in
   * a mailbox, so the limit on calls does not cover it.
   */
  checkRoom(id: string): void {
    const { maxActors, mailboxSize } = this.settings;
    const hasTooManyActors = this.live.size >= maxActors + MAX_OVERLOAD && !this.live.has(id);
    if (!hasTooManyActors && this.queued < mailboxSize + MAX_OVERLOAD) return;
    const load = hasTooManyActors ? `${this.live.size} busy actors` : `${this.queued} messages in its mailboxes`;
    const message = `${formatValue(this.name)} has ${load}, which is the limit. Wait for some to finish.`;
    throw new ContrailError("LIMIT_EXCEEDED", message, { full: true });
  }

  actor(id: string): Actor {
    let actor = this.live.get(id);
    if (!actor) {
      actor = new Actor(id, this);
      this.live.set(id, actor);
      this.#passivateExcess();
    }
    return actor;
  }

  /** Resolves when each of the actors that are live now, and that `which` picks, has stopped. */
  async passivate(which: (id: string) => boolean): Promise<void> {
    await Promise.all([...this.live.values()].filter(({ id }) => which(id)).map((actor) => actor.requestStop()));
  }

  /** Resolves when `which` picks no live actor. */
  async evict(which: (id: string) => boolean): Promise<void> {
    while ([...this.live.keys()].some(which)) await this.passivate(which);
  }

  onBusy(actor: Actor): void {
    this.#idle.remove(actor);
  }

  onIdle(actor: Actor): void {
    actor.idleSince = performance.now();
    this.#idle.add(actor, Infinity);
    this.#passivateExcess();
    if (!this.#timer) this.#arm(this.settings.idleMs);
  }

  onGone(actor: Actor): void {
    this.live.delete(actor.id);
    if (this.live.size > 0) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #passivateExcess(): void {
    while (this.#idle.first && this.live.size - this.stopping > this.settings.maxActors) this.#idle.first.expire();
  }

  #arm(ms: number): void {
    this.#timer = withoutContext(() => setTimeout(this.#passivateIdle, ms).unref());
  }

  readonly #passivateIdle = (): void => {
    const cutoff = performance.now() - this.settings.idleMs;
    while (this.#idle.first && this.#idle.first.idleSince <= cutoff) this.#idle.first.expire();
    this.#timer = undefined;
    if (this.#idle.first) this.#arm(Math.ceil(this.#idle.first.idleSince - cutoff));
  };
}
