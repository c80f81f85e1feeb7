import { decodeRecord, type Key, type Position } from "@contrail-es/event";
import type { Mark } from "./mark.js";
import type { DeadLetter, ReportedError } from "./subscription.js";

/** What all processes agree on about one subscription or view. docs/format.md describes each record here. */
export interface Registration {
  readonly kind: "subscription" | "view" | "workflow";
  readonly logId: string;
  readonly partitions: number;
  /** What the definition with this `version` reads, and for a view where it is kept and a hash of its code. */
  readonly version: number;
  readonly shape: string;
  readonly storage?: string | undefined;
  readonly code?: string | undefined;
  /** New after each reset. Checkpoints are kept per build, so nothing that an earlier one still writes can count. */
  readonly build: string;
  /** Where this build began. */
  readonly start: Mark;
  readonly paused: boolean;
  /** Counts requests to retry a dead letter, which is how active processes hear of them. */
  readonly retries: number;
}

/** What a process announces of a subscription or view that it can run. */
export interface Candidacy {
  readonly version: number;
}

/** A dead letter as it is stored. */
export interface Letter extends Omit<DeadLetter, "parkedAt"> {
  readonly parkedAt: string;
  /** Someone has asked for another try. */
  readonly retry?: boolean | undefined;
}

/** How far a partition has come. */
export interface Checkpoint extends Mark {
  readonly logId: string;
  /** The event here was parked. Being in this guarded write, a letter exists only if the event really was passed over. */
  readonly parked?: Letter | undefined;
  /** This letter was retried in the write that this checkpoint was part of, and may not have been removed yet. */
  readonly retried?: string | undefined;
}

/** What a checkpoint says must still be done to a dead letter. */
export type LetterChange = Pick<Checkpoint, "parked" | "retried">;

/** What a partition says of itself, for those who cannot see its handler or its storage. */
export interface Report {
  readonly position: Position;
  readonly blocked: boolean;
  readonly lastError?: (Omit<ReportedError, "at"> & { readonly at: string }) | undefined;
}

export const REGISTRATIONS: Key = ["registration"];
export const registrationKey = (name: string): Key => [...REGISTRATIONS, name];
/** All that one subscription or view keeps besides, by build. */
export const buildsKey = (name: string): Key => ["build", name];
export const checkpointsKey = (name: string, build: string): Key => [...buildsKey(name), build, "checkpoint"];
export const reportKey = (name: string, build: string, partition: number): Key => [
  ...buildsKey(name),
  build,
  "report",
  String(partition),
];

/** What a partition keeps besides its checkpoint, such as a workflow's index of timers. */
export const ownKey = (name: string, build: string, partition: number): Key => [
  ...buildsKey(name),
  build,
  "own",
  String(partition),
];

/** A subscription's letters outlive a reset. A view's go with the documents that they are missing from. */
export function lettersKey(name: string, { kind, build }: Registration): Key {
  return [...buildsKey(name), kind === "view" ? build : "all", "letter"];
}

/** The role under which processes announce that they can run it, and the claim to run one partition. */
export const roleOf = (name: string): string => `subscription/${name}`;
export const claimOf = (name: string, partition: number): string => `partition/${partition}/${name}`;

const hasPosition = (record: { readonly position?: unknown } | undefined): boolean =>
  typeof record?.position === "string";

export function decodeRegistration(text: string): Registration {
  const fits = ({ partitions, build, start }: Partial<Registration>): boolean =>
    Number.isInteger(partitions) && typeof build === "string" && hasPosition(start);
  return decodeRecord(text, "The record of a subscription or view", fits);
}
export const decodeReport = (text: string, name: string): Report =>
  decodeRecord<Report>(text, `The report of ${name}`, hasPosition);
export const decodeLetter = (text: string, name: string): Letter =>
  decodeRecord<Letter>(text, `A dead letter of ${name}`, hasPosition);

/** A partition's checkpoint, or where it would begin if it has none. */
export function checkpointFrom(
  stored: { readonly value: string } | undefined,
  registration: Registration,
  name: string,
): Checkpoint {
  if (stored) return decodeRecord<Checkpoint>(stored.value, `The checkpoint of ${name}`, hasPosition);
  return { ...registration.start, logId: registration.logId };
}
