import { randomUUID } from "node:crypto";
import {
  type Checkpoints,
  type Commits,
  ContrailError,
  encodeRecord,
  type Key,
  type KeyValue,
  type Leases,
  type Logger,
  Mirror,
  show,
  type Wait,
} from "@contrail-es/event";
import { buildsKey, checkpointsKey, REGISTRATIONS, registrationKey, roleOf } from "./keys.js";
import { markFor } from "./mark.js";
import { type Candidacy, decodeRegistration, type Registration } from "./records.js";
import type { StartAt } from "./subscription.js";

/** What a registry is built on. */
export interface RegistryParts {
  readonly bucket: KeyValue;
  readonly checkpointsAt: (prefix: Key) => Checkpoints;
  readonly leases: Leases;
  readonly commits: Commits;
  readonly logger: Logger;
  readonly timeoutMs: number;
  /** Aborts when the app begins to close, after which nobody should wait for progress. */
  readonly closing: AbortSignal;
}

/** What a process says of the subscription or view that it wants to run. */
export interface Application extends Pick<Registration, "kind" | "version" | "shape" | "storage" | "code"> {
  readonly partitions: number | undefined;
  readonly start: StartAt;
}

/** The subscriptions and views of a namespace, as every process sees them. */
export class Registry {
  readonly mirror: Mirror<Registration>;

  constructor(readonly parts: RegistryParts) {
    this.mirror = new Mirror(parts.bucket, REGISTRATIONS, decodeRegistration);
  }

  async open(wait: Wait): Promise<this> {
    await this.mirror.open(wait);
    return this;
  }

  /** As last heard. */
  known(name: string): Registration | undefined {
    return this.mirror.get(registrationKey(name))?.value;
  }

  /** From the bucket itself. */
  async read(name: string, wait: Wait): Promise<Registration> {
    return (await this.mirror.refresh(registrationKey(name), wait))?.value ?? this.#unknown(name, wait);
  }

  async names(wait: Wait): Promise<string[]> {
    return (await this.parts.bucket.keys(REGISTRATIONS, wait)).map((key) => key[1] as string).sort();
  }

  /** A subscription's checkpoints. A view's are in its own storage. */
  checkpoints(name: string, { build }: Registration): Checkpoints {
    return this.parts.checkpointsAt(checkpointsKey(name, build));
  }

  /** Changes a registration, against any rivals, and gives it as it was before. */
  async change(
    name: string,
    wait: Wait,
    changes: (before: Registration) => Partial<Registration>,
  ): Promise<Registration> {
    const key = registrationKey(name);
    for (;;) {
      const { value, revision = 0 } = (await this.mirror.refresh(key, wait)) ?? {};
      if (!value) return this.#unknown(name, wait);
      if (await this.mirror.update(key, encodeRecord({ ...value, ...changes(value) }), revision, wait)) return value;
    }
  }

  /** Records a new name, or checks a definition against what is recorded under it. */
  async register(name: string, application: Application, wait: Wait): Promise<Registration> {
    const { commits, leases, logger } = this.parts;
    const { partitions = 1, start, ...definition } = application;
    const key = registrationKey(name);
    if (!(await this.mirror.refresh(key, wait))) {
      const begun = { logId: commits.log.id, build: randomUUID(), start: await markFor(commits, start, wait) };
      await this.mirror.update(
        key,
        encodeRecord({ ...definition, partitions, ...begun, paused: false, retries: 0 }),
        0,
        wait,
      );
    }
    const recorded = await this.read(name, wait);
    checkAgainst(name, application, recorded);
    if (recorded.version === definition.version && recorded.code === definition.code) return recorded;
    if (recorded.code !== definition.code) {
      logger.warn(
        `The code of view ${name} is not the code that built it. If it gives other documents, raise its version.`,
      );
    }
    // An old process that restarts during a deploy must not erase what the newer definition is checked against.
    const isOutranked = leases.members<Candidacy>(roleOf(name)).some(({ info }) => info.version > definition.version);
    if (isOutranked) return recorded;
    await this.change(name, wait, (latest) => {
      checkAgainst(name, application, latest);
      return definition;
    });
    return this.read(name, wait);
  }

  /** Deletes all that is kept under a name. `beforehand` deletes what is kept elsewhere. */
  async drop(name: string, wait: Wait, beforehand: (registration: Registration) => Promise<void>): Promise<void> {
    const { bucket, leases } = this.parts;
    const registration = await this.read(name, wait);
    await leases.refresh(wait);
    const [member] = leases.members(roleOf(name));
    if (member)
      throw new ContrailError(
        "INVALID_INPUT",
        `${name} still runs in ${member.owner}. Stop it everywhere, then drop it.`,
      );
    await beforehand(registration);
    // The registration goes last, so that a drop that was cut short can be run again.
    await bucket.clear(buildsKey(name), wait);
    const entry = this.mirror.get(registrationKey(name));
    if (!entry) return;
    await bucket.remove(entry.key, entry.revision, wait);
    this.mirror.forget(entry);
  }

  async #unknown(name: string, wait: Wait): Promise<never> {
    const names = (await this.names(wait)).join(", ") || "none";
    throw new ContrailError(
      "INVALID_INPUT",
      `There is no subscription or view ${show(name)}, or its record was deleted. There are: ${names}.`,
    );
  }
}

function checkAgainst(
  name: string,
  { kind, partitions, version, shape, storage }: Application,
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
