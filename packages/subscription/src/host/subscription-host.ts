import type { AggregateDefinition } from "@contrail-es/aggregate";
import type { CheckpointStore } from "@contrail-es/event";
import {
  type CallRunner,
  ContrailError,
  checkInteger,
  createCallRunner,
  type GaugeReading,
  InFlightTracker,
  messageOf,
  type Wait,
} from "@contrail-es/runtime";
import { checkStart, markFor } from "../checkpoints/verified-position.js";
import { directoryOf } from "../control/directory.js";
import { Letters } from "../dead-letters/dead-letter-control.js";
import type { EventSink } from "../delivery/event-sink.js";
import { type FailurePolicy, policyFrom } from "../failures/error-policy.js";
import { type Handlers, handlerTarget } from "../handlers/handler-sink.js";
import { checkReaderName, shapeOf } from "../handlers/source.js";
import { logPassedOver } from "../registry/find-beginning.js";
import type { Registration } from "../registry/records.js";
import type { Beginning, Registry } from "../registry/registry.js";
import { ProgressOf } from "../status/progress-tracker.js";
import type { DeliveryOptions, StartAt, SubscribeOptions, Subscription, Subscriptions } from "../subscription.js";
import type { SubscriptionContext } from "./services.js";
import { type Launch, launch } from "./start-subscription.js";

/** The names in `DeliveryOptions`, but for those of every wait. */
export const READER_OPTIONS = ["partitions", "onError", "backoff"];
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
  ...READER_OPTIONS,
];

/** What `follow` takes. */
export interface FollowOptions extends DeliveryOptions {
  readonly name: string;
  readonly version?: number | undefined;
  readonly rollbackFrom?: number | undefined;
  readonly start?: StartAt | undefined;
  /** Finds where to begin a name that is not registered, but has run before. */
  resume?(wait: Wait): Promise<Beginning | undefined>;
}

/** Something that runs here under a name. */
interface Running {
  readonly definition: unknown;
  readonly handle: Promise<Subscription>;
}

/** The subscriptions and views that one app runs. */
export class SubscriptionHost {
  readonly subscriptions: Subscriptions;
  readonly #running = new Map<string, Running>();
  readonly #started = new Map<string, Pick<Launch, "registry" | "progress">>();
  /** Tells this app from others that are given the same storage. */
  readonly id = crypto.randomUUID();
  readonly #starts = new InFlightTracker();
  readonly call: CallRunner;

  constructor(readonly context: SubscriptionContext) {
    this.call = createCallRunner(context.calls, context.timeoutMs);
    this.subscriptions = directoryOf(context, this.call);
  }

  subscribe<From extends readonly AggregateDefinition[]>(options: SubscribeOptions<From>): Promise<Subscription> {
    return this.call("subscribe", options, SUBSCRIBE_OPTIONS, async (wait) => {
      checkReaderName(options.name);
      const target = handlerTarget(options as Handlers, this.context.logger);
      return this.follow("subscription", options as FollowOptions, () => target, wait);
    });
  }

  /** Runs anything that reads the log from a checkpoint in the registry. */
  follow(
    kind: "subscription" | "workflow",
    options: FollowOptions,
    targetOf: (registry: Registry, progress: ProgressOf, policy: FailurePolicy) => Omit<EventSink, "checkpoints">,
    wait: Wait,
  ): Promise<Subscription> {
    const { name, start = "beginning", version = 1, rollbackFrom, partitions, resume } = options;
    checkStart(start);
    checkInteger("version", version, 1);
    if (rollbackFrom !== undefined) checkInteger("rollbackFrom", rollbackFrom, version + 1);
    const policy = policyFrom(options);
    return this.once(name, {}, async () => {
      const registry = await this.context.registry(true);
      const checkpoints = async (registration: Registration): Promise<CheckpointStore> =>
        registry.checkpoints(name, registration);
      const progress = new ProgressOf(name, registry, checkpoints);
      const own = targetOf(registry, progress, policy);
      const withCopy: EventSink["openPartition"] = async (posting, within) =>
        registry.copies.keptBy(await own.openPartition(posting, within), name, posting);
      const target = { ...own, checkpoints, ...(start === "now" && { openPartition: withCopy }) };
      const shape = shapeOf(target.source, target.types);
      const begin = (within: Wait): Promise<Beginning> => findBeginning(registry, { name, start, resume }, within);
      const application = { kind, version, shape, partitions, candidacy: { version, shape, rollbackFrom }, begin };
      return this.start({ name, registry, progress, application, target, policy }, wait);
    });
  }

  /** How many commits each one that runs here is behind. */
  lags(wait: Wait): Promise<GaugeReading[]> {
    return this.#measure(async (_name, { progress }) => (await progress.status(wait)).lag);
  }

  /** How many dead letters each has. */
  deadLetters(wait: Wait): Promise<GaugeReading[]> {
    return this.#measure((name, { registry }) => new Letters(name, registry).count(wait));
  }

  isRunning(name: string): boolean {
    return this.#running.has(name);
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
        .catch((error: unknown) => this.context.logger.warn(messageOf(error)));
    });
    await Promise.all(stops);
  }

  /** One that cannot be measured now is left out, and does not take the others with it. */
  async #measure(
    read: (name: string, parts: Pick<Launch, "registry" | "progress">) => Promise<number>,
  ): Promise<GaugeReading[]> {
    const readings = await Promise.allSettled(
      [...this.#started].map(
        async ([name, parts]): Promise<GaugeReading> => [await read(name, parts), { "contrail.subscription": name }],
      ),
    );
    return readings.flatMap((reading) => (reading.status === "fulfilled" ? [reading.value] : []));
  }

  /** Starts something under a name, unless that very definition already runs under it. */
  once<Handle extends Subscription>(name: string, definition: unknown, start: () => Promise<Handle>): Promise<Handle> {
    this.#starts.check();
    const running = this.#running.get(name);
    if (running && running.definition !== definition) throw alreadyRunning(name);
    if (running) return running.handle as Promise<Handle>;
    const handle = start();
    this.#running.set(name, { definition, handle });
    handle.catch(() => this.#running.delete(name));
    return handle;
  }

  /** Registers something, and takes part in running its partitions. */
  async start(parts: Omit<Launch, "onStop" | "watchdog"> & Partial<Launch>, wait: Wait): Promise<Subscription> {
    const onStop = (): void => {
      this.#running.delete(parts.name);
      this.#started.delete(parts.name);
      parts.onStop?.();
    };
    const subscription = await launch({ ...parts, watchdog: this.context.watchdog, onStop }, this.call, wait);
    this.#started.set(parts.name, parts);
    return subscription;
  }
}

/** Where a name that is not registered begins: where it left off, if any trace of that remains, or else at `start`. */
async function findBeginning(
  { parts: { commits, logger }, copies }: Registry,
  { name, start, resume }: { name: string; start: StartAt; resume: FollowOptions["resume"] },
  wait: Wait,
): Promise<Beginning> {
  // The search for an earlier run takes time, and "now" must not move on meanwhile.
  const now = start === "now" ? await markFor(commits, start, wait) : undefined;
  const resumed = await resume?.(wait);
  if (resumed || !now) return resumed ?? { start: await markFor(commits, start, wait) };
  const copy = await copies.find(name, commits.log.id, wait);
  if (!copy) {
    await logPassedOver(commits.log, logger, name, now, wait);
    return { start: now };
  }
  const message = `The checkpoint of ${name} is gone, so it resumes from a copy, after position ${copy.position}. Some events may come again.`;
  logger.warn(message, { subscription: name });
  return { start: copy };
}

/** The error for a second start under one name. */
export function alreadyRunning(name: string): ContrailError {
  return new ContrailError(
    "INVALID_INPUT",
    `${name} already runs in this app, with another definition or other options. Stop it first, or use another name.`,
  );
}
