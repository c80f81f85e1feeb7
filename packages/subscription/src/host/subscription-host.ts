import type { AggregateDefinition } from "@contrail-es/aggregate";
import {
  type CallRunner,
  ContrailError,
  createCallRunner,
  type GaugeReading,
  InFlightTracker,
  type Logger,
  messageOf,
  type Wait,
  type Watchdog,
} from "@contrail-es/runtime";
import { type DropView, directoryOf } from "../control/directory.js";
import { DeadLetterControl } from "../dead-letters/dead-letter-control.js";
import { DELIVERY_OPTIONS } from "../failures/error-policy.js";
import { type Handlers, handlerSink } from "../handlers/handler-sink.js";
import { checkSubscriptionName } from "../handlers/source.js";
import type { SubscribeOptions, Subscription, Subscriptions } from "../subscription.js";
import { type PlanOptions, planSubscription } from "./plan-subscription.js";
import { type OpenServices, type Planner, type SubscriptionPlan, startSubscription } from "./start-subscription.js";

const SUBSCRIBE_OPTIONS = [
  "name",
  "from",
  "on",
  "onBatch",
  "batchSize",
  "middleware",
  "start",
  "version",
  "rollbackFrom",
  ...DELIVERY_OPTIONS,
];

/** What the host needs from the app. */
export interface SubscriptionHostOptions {
  readonly logger: Logger;
  readonly timeoutMs: number;
  /** Counts callers' work. */
  readonly calls: InFlightTracker;
  readonly watchdog: Watchdog;
  readonly openServices: OpenServices;
  readonly dropView: DropView;
}

/** Tells a repeated start from a clash of names. */
export interface RunIdentity {
  readonly name: string;
  /** A second start with this very definition gets the handle of the first. Without one, a second start is refused. */
  readonly definition?: unknown;
  /** The caller gave options, which the handle of an earlier start would ignore, so a second start is refused. */
  readonly hasOptions?: boolean;
}

interface Running {
  readonly definition: unknown;
  readonly handle: Promise<Subscription>;
}

/** Runs one app's subscriptions, and through `run` its views and workflows. It stops them all when the app closes. */
export class SubscriptionHost {
  readonly subscriptions: Subscriptions;
  /** Runs a public call: checks its options, and has the app wait for it before closing. */
  readonly call: CallRunner;
  /** All that is starting or has started, by name. */
  readonly #running = new Map<string, Running>();
  readonly #started = new Map<string, SubscriptionPlan>();
  readonly #starts = new InFlightTracker();

  constructor(private readonly options: SubscriptionHostOptions) {
    this.call = createCallRunner(options.calls, options.timeoutMs);
    this.subscriptions = directoryOf(() => options.openServices(true), options.dropView, this.call);
  }

  subscribe<From extends readonly AggregateDefinition[]>(options: SubscribeOptions<From>): Promise<Subscription> {
    return this.call("subscribe", options, SUBSCRIBE_OPTIONS, async (wait) => {
      checkSubscriptionName(options.name);
      const sink = handlerSink(options as Handlers, this.options.logger);
      const planner = planSubscription("subscription", options as PlanOptions, () => sink);
      return this.run({ name: options.name }, planner, wait);
    });
  }

  /** Registers what `planner` gives, and takes part in running its partitions. An app runs each name only once. */
  run<Methods>(identity: RunIdentity, planner: Planner<Methods>, wait: Wait): Promise<Subscription & Methods> {
    const { name, definition = {}, hasOptions } = identity;
    const running = this.#running.get(name);
    if (running && hasOptions) throw alreadyRunning(name);
    this.#starts.check();
    if (running && running.definition !== definition) throw alreadyRunning(name);
    if (running) return running.handle as Promise<Subscription & Methods>;
    const handle = this.#start(name, planner, wait);
    this.#running.set(name, { definition, handle });
    handle.catch(() => this.#running.delete(name));
    return handle;
  }

  /** How many commits each subscription that runs here is behind. */
  lags(wait: Wait): Promise<GaugeReading[]> {
    return this.#measure(async (_name, { progress }) => (await progress.status(wait)).lag);
  }

  /** How many dead letters each subscription that runs here has. */
  deadLetters(wait: Wait): Promise<GaugeReading[]> {
    return this.#measure((name, { services: { registry, bucket, closing } }) =>
      new DeadLetterControl(name, registry, bucket, closing).count(wait),
    );
  }

  get isIdle(): boolean {
    return this.#running.size === 0;
  }

  /** Stops all that runs here. */
  async close(wait: Wait): Promise<void> {
    void this.#starts.close();
    const stops = [...this.#running.values()].map(async ({ handle }) => {
      const subscription = await handle.catch(() => undefined);
      await subscription
        ?.stop({ timeoutMs: Math.max(1, wait.timeoutMs) })
        .catch((error: unknown) => this.options.logger.warn(messageOf(error)));
    });
    await Promise.all(stops);
  }

  async #start<Methods>(name: string, planner: Planner<Methods>, wait: Wait): Promise<Subscription & Methods> {
    const plan = await planner(this.options.openServices);
    const onStop = (): void => {
      this.#running.delete(name);
      this.#started.delete(name);
      plan.onStop?.();
    };
    const subscription = await startSubscription(name, { ...plan, onStop }, this.options.watchdog, this.call, wait);
    this.#started.set(name, plan);
    return { ...subscription, ...(plan.methods as Methods) };
  }

  /** A subscription that cannot be measured now is left out, so that the others still are. */
  async #measure(read: (name: string, plan: SubscriptionPlan) => Promise<number>): Promise<GaugeReading[]> {
    const readings = await Promise.allSettled(
      [...this.#started].map(
        async ([name, plan]): Promise<GaugeReading> => [await read(name, plan), { "contrail.subscription": name }],
      ),
    );
    return readings.flatMap((reading) => (reading.status === "fulfilled" ? [reading.value] : []));
  }
}

/** The error for a second start under one name. */
function alreadyRunning(name: string): ContrailError {
  return new ContrailError(
    "INVALID_INPUT",
    `${name} already runs in this app, with another definition or other options. Stop it first, or use another name.`,
  );
}
