import type { Key } from "@contrail-es/event";
import type { Registration } from "./records.js";

/** The prefix of every registration. */
export const REGISTRATIONS: Key = ["registration"];
/** Where one subscription or view is registered. */
export const registrationKey = (name: string): Key => [...REGISTRATIONS, name];
/** All that one subscription or view keeps besides, by build. */
export const buildsKey = (name: string): Key => ["build", name];
/** The prefix of one build's checkpoints. */
export const checkpointsKey = (name: string, build: string): Key => [...buildsKey(name), build, "checkpoint"];
/** Where a partition keeps its report. */
export const reportKey = (name: string, build: string, partition: number): Key => [
  ...buildsKey(name),
  build,
  "report",
  String(partition),
];

/** What a partition keeps besides its checkpoint, such as a workflow's index of timers. */
export const partitionDataKey = (name: string, build: string, partition: number): Key => [
  ...buildsKey(name),
  build,
  "own",
  String(partition),
];

/** A subscription's dead letters outlive a reset. A view's go with the documents that they are missing from. */
export function deadLettersKey(name: string, { kind, build }: Registration): Key {
  return [...buildsKey(name), kind === "view" ? build : "all", "letter"];
}

/** The prefix of the events that a view has skipped or discarded, which must stay out when it folds a document again. */
export const omittedKey = (name: string, build: string): Key => [...buildsKey(name), build, "omitted"];

/** The prefix of the dead letters that a view has applied. Storage that holds fewer has been set back. */
export const retriedKey = (name: string, build: string): Key => [...buildsKey(name), build, "retried"];

/** The report of a partition's stuck calls. It belongs to no build, since a reset does not end such a call. */
export const stuckKey = (name: string, partition: number): Key => [
  ...buildsKey(name),
  "all",
  "stuck",
  String(partition),
];

/** The prefix of the requests to cancel a workflow's instances. They outlive a reset. */
export const cancellationsKey = (name: string): Key => [...buildsKey(name), "all", "cancel"];
/** Where a workflow's index of statuses keeps the segment that starts after a sequence of the log. It outlives a reset. */
export const statusIndexKey = (name: string, after: number): Key => [...buildsKey(name), "all", "status", `${after}`];

/** The role under which processes announce that they can run `name`. */
export const roleOf = (name: string): string => `subscription/${name}`;
/** The claim to run one partition. */
export const claimOf = (name: string, partition: number): string => `partition/${partition}/${name}`;
