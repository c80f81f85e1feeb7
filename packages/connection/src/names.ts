import { ContrailError, invalidInput } from "@contrail-es/runtime";

/** Refuses a namespace that could not stand as it is in a subject, a stream's name and a folder's name. */
export function checkNamespace(namespace: unknown): asserts namespace is string {
  if (typeof namespace === "string" && /^[A-Za-z0-9_-]{1,64}$/.test(namespace)) return;
  const expected = "1 to 64 letters, digits, - or _";
  if (typeof namespace === "string" && /:\/\/|@/.test(namespace)) {
    // The value is not quoted in the error, because an address may hold a password.
    throw new ContrailError("INVALID_INPUT", `The namespace must be ${expected}, but looks like a server's address.`);
  }
  throw invalidInput("The namespace", expected, namespace);
}

/** The subjects under a namespace for one purpose, without the final dot. */
export function subjectRoot(namespace: string, purpose: "events" | "inbox" | "bus" | "cluster"): string {
  return `contrail.${namespace}.${purpose}`;
}

/** The stream that holds a namespace's log. */
export function logStreamName(namespace: string): string {
  return `contrail-events-${namespace}`;
}

/** All of a namespace's buckets. None has a `-`, so that no two pairs of purpose and namespace give one name. */
export const BUCKET_PURPOSES = ["snapshots", "checkpoints", "leases", "views", "keys"] as const;

/** What a bucket is for. */
export type BucketPurpose = (typeof BUCKET_PURPOSES)[number];

/** One of a namespace's buckets. */
export function bucketName(namespace: string, purpose: BucketPurpose): string {
  return `contrail-${purpose}-${namespace}`;
}
