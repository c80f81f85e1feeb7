import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import type { KeyValue, Log } from "@contrail-es/event";
import { type Leases, WatchedKeys } from "@contrail-es/leases";
import { ContrailError, compareAndSet, encodeRecord, formatValue, type Logger, type Wait } from "@contrail-es/runtime";
import type { CheckpointCopies } from "../checkpoints/checkpoint-copies.js";
import { buildsKey, REGISTRATIONS, registrationKey, roleOf } from "./keys.js";
import { decodeRegistration, type Registration, type RunnerInfo } from "./records.js";
import { isOutdated, mustWait, newestOf } from "./rollback.js";

/** What a process says of the subscription or view that it wants to run. */
export interface RegistrationRequest extends Pick<Registration, "kind" | "version" | "shape" | "storage" | "code"> {
  readonly partitions: number | undefined;
  /** What it announces to the other processes. */
  readonly runner: RunnerInfo;
  /** Finds where to begin, if the name is not registered. */
  begin(wait: Wait): Promise<Beginning>;
}

/** Where a new registration begins. */
export type Beginning = Pick<Registration, "start" | "origin" | "resumed" | "lettersLostThrough">;

/** The subscriptions and views of a namespace, as every process sees them. */
export class Registry {
  readonly #registrations: WatchedKeys<Registration>;
  readonly #announced = new Map<string, RunnerInfo>();

  constructor(
    private readonly bucket: KeyValue,
    private readonly copies: CheckpointCopies,
    private readonly leases: Leases,
    private readonly log: Pick<Log, "id">,
    private readonly logger: Logger,
  ) {
    this.#registrations = new WatchedKeys(bucket, REGISTRATIONS, decodeRegistration);
  }

  async open(wait: Wait): Promise<this> {
    await this.#registrations.open(wait);
    return this;
  }

  async close(): Promise<void> {
    await this.#registrations.close();
  }

  /** Calls `listener` after any registration has changed. Gives the function that ends this. */
  onChange(listener: () => void): () => void {
    return this.#registrations.onChange(listener);
  }

  /** A registration as this process last heard of it, which may be out of date. */
  known(name: string): Registration | undefined {
    return this.#registrations.get(registrationKey(name))?.value;
  }

  /** The current registration, from the bucket itself. Throws if there is none. */
  async read(name: string, wait: Wait): Promise<Registration> {
    return (await this.#registrations.refresh(registrationKey(name), wait))?.value ?? this.#unknown(name, wait);
  }

  async names(wait: Wait): Promise<string[]> {
    return (await this.bucket.keys(REGISTRATIONS, wait)).map((key) => key[1] as string).sort();
  }

  /** Tells the other processes that this one can run `name`, or with `undefined` that it no longer does. */
  announce(name: string, runner: RunnerInfo | undefined, wait: Wait): Promise<void> {
    if (runner) this.#announced.set(name, runner);
    else this.#announced.delete(name);
    return this.leases.announce(roleOf(name), runner, wait);
  }

  /** Why this process has no lease, if it has none and wants to run `name`. */
  async leaseFailure(name: string): Promise<unknown> {
    const runner = this.#announced.get(name);
    if (!runner || this.leases.ownLeaseId !== undefined) return undefined;
    // With no time to wait, an announcement throws what the last attempt at a lease failed with.
    return this.announce(name, runner, { timeoutMs: 0 }).catch((error: unknown) => error);
  }

  /** The processes that have announced that they can run `name`. */
  runners(name: string): { readonly lease: string; readonly owner: string; readonly info: RunnerInfo }[] {
    return this.leases.members<RunnerInfo>(roleOf(name));
  }

  /** Changes a registration, against any rivals, and gives it as it was before. */
  change(name: string, wait: Wait, changes: (before: Registration) => Partial<Registration>): Promise<Registration> {
    const key = registrationKey(name);
    return compareAndSet(
      () => this.#registrations.refresh(key, wait),
      async (entry) => {
        if (!entry?.value) return this.#unknown(name, wait);
        const { value, revision } = entry;
        const changed = encodeRecord({ ...value, ...changes(value) });
        return (await this.#registrations.update(key, changed, revision, wait)) ? value : undefined;
      },
    );
  }

  /** Tells the processes that run `name` to look for a request that was left in the bucket before this call. */
  async announceRequest(name: string, wait: Wait): Promise<void> {
    const key = registrationKey(name);
    let first: number | undefined;
    await compareAndSet(
      () => this.#registrations.refresh(key, wait),
      async (entry) => {
        if (!entry?.value) return this.#unknown(name, wait);
        const { value, revision } = entry;
        first ??= value.retries;
        // A rival's announcement since the first read serves this request too.
        if (value.retries !== first) return revision;
        return this.#registrations.update(key, encodeRecord({ ...value, retries: first + 1 }), revision, wait);
      },
    );
  }

  /** Records a new name, or checks a definition against what is recorded under it. */
  async register(name: string, request: RegistrationRequest, wait: Wait): Promise<Registration> {
    const { log, logger } = this;
    const { partitions = 1, begin, runner, ...definition } = request;
    const key = registrationKey(name);
    if (!(await this.#registrations.refresh(key, wait))) {
      const begun = { logId: log.id, build: randomUUID(), ...(await begin(wait)) };
      await this.#registrations.update(
        key,
        encodeRecord({ ...definition, partitions, ...begun, paused: false, retries: 0 }),
        0,
        wait,
      );
    }
    const recorded = await this.read(name, wait);
    checkAgainst(name, request, recorded);
    if (recorded.code !== definition.code) {
      logger.warn(
        `The code of view ${name} is not the code that built it. If it gives other documents, raise its version.`,
      );
    }
    const isBack = definition.version > recorded.version && definition.version === recorded.newest?.version;
    if (isBack && isOutdated(recorded, recorded)) {
      logger.warn(
        `Version ${recorded.version} of ${name} has run since version ${definition.version} did, and may have passed over its events. To have them handled, reset it to a position before that.`,
      );
    }
    const isOutranked = this.runners(name).some(({ info }) => info.version > runner.version);
    const changesTo = (latest: Registration): Partial<Registration> => {
      checkAgainst(name, request, latest);
      return registrationChanges(definition, runner, latest, isOutranked);
    };
    if (isDeepStrictEqual(withoutUndefined({ ...recorded, ...changesTo(recorded) }), recorded)) return recorded;
    await this.change(name, wait, changesTo);
    return this.read(name, wait);
  }

  /** Deletes all that is kept under a name. `beforehand` deletes what is kept elsewhere. */
  async drop(name: string, wait: Wait, beforehand: (registration: Registration) => Promise<void>): Promise<void> {
    const { bucket, leases } = this;
    const registration = await this.read(name, wait);
    await leases.refresh(wait);
    const [member] = this.runners(name);
    if (member)
      throw new ContrailError(
        "INVALID_INPUT",
        `${name} still runs in ${member.owner}. Stop it everywhere, then drop it.`,
      );
    await beforehand(registration);
    // The registration goes last, so that a drop that was cut short can be run again.
    await bucket.clear(buildsKey(name), wait);
    await this.copies.remove(name, wait);
    const entry = this.#registrations.get(registrationKey(name));
    if (!entry) return;
    await bucket.remove(entry.key, entry.revision, wait);
    this.#registrations.drop(entry);
  }

  async #unknown(name: string, wait: Wait): Promise<never> {
    const names = (await this.names(wait)).join(", ") || "none";
    throw new ContrailError(
      "INVALID_INPUT",
      `There is no subscription or view ${formatValue(name)}, or its record was deleted. There are: ${names}.`,
    );
  }
}

/** What a process that starts changes in the record of its name. */
function registrationChanges(
  definition: Pick<Registration, "kind" | "version" | "shape" | "storage" | "code">,
  runner: RunnerInfo,
  recorded: Registration,
  isOutranked: boolean,
): Partial<Registration> {
  const { kind, version, shape } = definition;
  // An old process that restarts during a deploy must not erase what the newer definition is checked against.
  if (isOutranked || mustWait(runner, recorded)) return {};
  if (kind === "view") return definition;
  const newest = newestOf(recorded);
  const takesOver = version >= newest.version || isOutdated(runner, recorded);
  return takesOver ? { ...definition, newest: { version, shape }, rollbackTo: undefined } : { ...definition, newest };
}

function withoutUndefined(record: object): object {
  return JSON.parse(JSON.stringify(record));
}

function checkAgainst(
  name: string,
  { kind, partitions, version, shape, storage }: RegistrationRequest,
  recorded: Registration,
): void {
  const anew =
    kind === "view" ? "Raise its version to build it anew." : "Use a new name, with start set to this one's position.";
  const refuse = (problem: string, advice: string): never => {
    throw new ContrailError("MISCONFIGURED", `The ${kind} ${name} ${problem}. ${advice}`);
  };
  if (kind !== recorded.kind) refuse(`has the name of a ${recorded.kind}`, "Give it another.");
  if (partitions !== undefined && partitions !== recorded.partitions) {
    refuse(`has ${recorded.partitions} partitions, which cannot be changed to ${partitions}`, anew);
  }
  if (storage !== recorded.storage) refuse(`is kept in ${recorded.storage}, not in ${storage}`, anew);
  if (version === recorded.version && shape !== recorded.shape) {
    const problem = `has two definitions: the recorded one reads ${recorded.shape}, and this one ${shape}`;
    refuse(problem, "Give this one another name, or raise its version.");
  }
}
