import type { AggregateDefinition } from "@contrail-es/aggregate";
import {
  type Caller,
  type Checkpoints,
  ContrailError,
  callerFor,
  checkFunction,
  checkInteger,
  checkObject,
  Lifetime,
  messageOf,
  type Reading,
  START,
  type Wait,
} from "@contrail-es/event";
import type { ReaderContext } from "./context.js";
import { Letters } from "./dead-letters.js";
import { directoryOf, dropView } from "./directory.js";
import { erasedThrough } from "./eraser.js";
import { type FailurePolicy, policyFrom } from "./failure.js";
import { type Handlers, handlerTarget } from "./handlers.js";
import { type Launch, launch } from "./launch.js";
import { checkStart, markFor } from "./mark.js";
import { logPassedOver } from "./passed-over.js";
import { ProgressOf } from "./progress.js";
import { type ProjectionDefinition, projectionRulesOf } from "./projection.js";
import type { Registration } from "./records.js";
import type { Beginning, Registry } from "./registry.js";
import { checkReaderName, countPersonalFields, handlersFrom, shapeOf } from "./source.js";
import type { ReaderOptions, StartAt, SubscribeOptions, Subscription, Subscriptions } from "./subscription.js";
import { nameOf, Tables } from "./tables.js";
import type { Target } from "./target.js";
import type { ProjectOptions, View } from "./view.js";
import { ViewReader } from "./view-reader.js";
import { checkOwnWrites, codeOf, viewTarget } from "./view-target.js";
import type { ViewPlan } from "./view-writer.js";

/** The names in `ReaderOptions`, but for those of every wait. */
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
const PROJECT_OPTIONS = ["storage", "inTransaction", "onBuild", ...READER_OPTIONS];

/** What `follow` takes. */
export interface FollowOptions extends ReaderOptions {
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
export class Readers {
  readonly subscriptions: Subscriptions;
  readonly #running = new Map<string, Running>();
  readonly #started = new Map<string, Pick<Launch, "registry" | "progress">>();
  readonly #id = crypto.randomUUID();
  readonly #starts = new Lifetime();
  readonly #call: Caller;

  constructor(private readonly context: ReaderContext) {
    this.#call = callerFor(context.calls, context.timeoutMs);
    this.subscriptions = directoryOf(context, this.#call);
  }

  subscribe<From extends readonly AggregateDefinition[]>(options: SubscribeOptions<From>): Promise<Subscription> {
    return this.#call("subscribe", options, SUBSCRIBE_OPTIONS, async (wait) => {
      checkReaderName(options.name);
      const target = handlerTarget(options as Handlers, this.context.logger);
      return this.follow("subscription", options as FollowOptions, () => target, wait);
    });
  }

  /** Runs anything that reads the log from a checkpoint in the registry. */
  follow(
    kind: "subscription" | "workflow",
    options: FollowOptions,
    targetOf: (registry: Registry, progress: ProgressOf, policy: FailurePolicy) => Omit<Target, "checkpoints">,
    wait: Wait,
  ): Promise<Subscription> {
    const { name, start = "beginning", version = 1, rollbackFrom, partitions, resume } = options;
    checkStart(start);
    checkInteger("version", version, 1);
    if (rollbackFrom !== undefined) checkInteger("rollbackFrom", rollbackFrom, version + 1);
    const policy = policyFrom(options);
    return this.#once(name, {}, async () => {
      const registry = await this.context.registry(true);
      const checkpoints = async (registration: Registration): Promise<Checkpoints> =>
        registry.checkpoints(name, registration);
      const progress = new ProgressOf(name, registry, checkpoints);
      const own = targetOf(registry, progress, policy);
      const withCopy: Target["partition"] = async (posting, within) =>
        registry.copies.keptBy(await own.partition(posting, within), name, posting);
      const target = { ...own, checkpoints, ...(start === "now" && { partition: withCopy }) };
      const shape = shapeOf(target.source, target.types);
      const begin = (within: Wait): Promise<Beginning> => findBeginning(registry, { name, start, resume }, within);
      const application = { kind, version, shape, partitions, candidacy: { version, shape, rollbackFrom }, begin };
      return this.#start({ name, registry, progress, application, target, policy }, wait);
    });
  }

  project(
    definition: ProjectionDefinition,
    options: ProjectOptions<readonly AggregateDefinition[], unknown> = {},
  ): Promise<View> {
    return this.#call("project", options, PROJECT_OPTIONS, async (wait) => {
      const rules = projectionRulesOf(definition);
      const policy = policyFrom(options);
      const inTransaction: ViewPlan["inTransaction"] = handlersFrom(
        "inTransaction",
        options.inTransaction ?? {},
        rules.source,
      );
      const { namespace, timeoutMs } = this.context;
      // Apps that are given one unshared storage must not take each other's builds for their own old ones.
      const scope = options.storage?.shared === false ? `${namespace}/${this.#id}` : namespace;
      const view = { namespace: scope, name: definition.name, version: definition.version };
      const name = nameOf(view);
      const hasOptions = PROJECT_OPTIONS.some((option) => options[option as keyof typeof options] !== undefined);
      if (hasOptions && this.#running.has(name)) throw alreadyRunning(name);

      return this.#once(name, definition, async (): Promise<View> => {
        const storage = options.storage ?? (await this.context.defaultStorage());
        checkObject("storage", storage);
        checkFunction("storage.open", storage.open);
        checkOwnWrites(storage, options);
        const registry = await this.context.registry(storage.shared);
        const tables = new Tables(storage, view, timeoutMs);
        const marks = countPersonalFields(rules.source, new Set(rules.on.keys()));
        const limit = marks > 0 ? erasedThrough(registry.parts.commits.log) : undefined;
        const progress = new ProgressOf(name, registry, tables.of, limit);
        const reader = new ViewReader(name, registry, progress, tables, this.#call);
        const { maxDocumentBytes } = storage;
        const plan = { rules, inTransaction, maxDocumentBytes, timeoutMs, watchesStarted: reader.watchesStarted };
        const target = viewTarget({
          ...plan,
          view,
          storage,
          tables,
          registry,
          onBuild: options.onBuild,
          maySkip: policy.onError !== undefined,
        });
        const recorded = {
          version: view.version,
          shape: shapeOf(target.source, target.types),
          storage: storage.kind,
          code: codeOf(rules),
        };
        // Of the processes that run one version, those that mark the most personal fields can forget the most.
        const candidacy = { version: view.version + marks / (marks + 1) };
        const begin = async (): Promise<Beginning> => ({ start: { position: START } });
        const application = { kind: "view", ...recorded, partitions: options.partitions, candidacy, begin } as const;

        const subscription = await this.#start(
          { name, registry, progress, application, target, policy, onStop: () => reader.end() },
          wait,
        );
        return {
          ...subscription,
          get: (key, options) => reader.get(key, options),
          list: (options) => reader.list(options),
          watch: (options) => reader.watch(options),
          dropVersion: (version, options = {}) =>
            this.#call("dropVersion", options, [], async (wait) => {
              checkInteger("version", version, 1);
              await dropView(registry, storage, { ...view, version }, wait);
            }),
        };
      });
    });
  }

  /** How many commits each one that runs here is behind. */
  lags(wait: Wait): Promise<Reading[]> {
    return this.#measure(async (_name, { progress }) => (await progress.status(wait)).lag);
  }

  /** How many dead letters each has. */
  deadLetters(wait: Wait): Promise<Reading[]> {
    return this.#measure((name, { registry }) => new Letters(name, registry).count(wait));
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
  ): Promise<Reading[]> {
    const readings = await Promise.allSettled(
      [...this.#started].map(
        async ([name, parts]): Promise<Reading> => [await read(name, parts), { "contrail.subscription": name }],
      ),
    );
    return readings.flatMap((reading) => (reading.status === "fulfilled" ? [reading.value] : []));
  }

  /** Starts something under a name, unless that very definition already runs under it. */
  #once<Handle extends Subscription>(name: string, definition: unknown, start: () => Promise<Handle>): Promise<Handle> {
    this.#starts.check();
    const running = this.#running.get(name);
    if (running && running.definition !== definition) throw alreadyRunning(name);
    if (running) return running.handle as Promise<Handle>;
    const handle = start();
    this.#running.set(name, { definition, handle });
    handle.catch(() => this.#running.delete(name));
    return handle;
  }

  async #start(parts: Omit<Launch, "onStop" | "watchdog"> & Partial<Launch>, wait: Wait): Promise<Subscription> {
    const onStop = (): void => {
      this.#running.delete(parts.name);
      this.#started.delete(parts.name);
      parts.onStop?.();
    };
    const subscription = await launch({ ...parts, watchdog: this.context.watchdog, onStop }, this.#call, wait);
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

function alreadyRunning(name: string): ContrailError {
  return new ContrailError(
    "INVALID_INPUT",
    `${name} already runs in this app, with another definition or other options. Stop it first, or use another name.`,
  );
}
