import { hash, randomUUID } from "node:crypto";

/** Who asks for ids: a `decide`, by its aggregate and its step, or a transaction's callback, which has no aggregate. */
export type IdScope = readonly [aggregateType: string | null, aggregateId: string | null, step: number];

/** The scope of a transaction's callback. */
export const CALLBACK_SCOPE: IdScope = [null, null, 0];

/** Gives the `newId` of one run of users' code. Every sequence that it gives for a scope has the same ids. */
export type IdSource = (scope: IdScope) => () => string;

/** The ids of one command or transaction. Without a command id they are random, but still outlast a conflict. */
export function idSource(namespace: string, commandId: string | undefined): IdSource {
  let seed = commandId;
  return (scope) => {
    let count = 0;
    return () => {
      seed ??= randomUUID();
      return uuidOf(JSON.stringify([namespace, seed, ...scope, count++]));
    };
  };
}

/** A UUIDv8 from the SHA-256 of a name. Repeats of transactions and workflows' call ids depend on it, so it must never change. */
export function uuidOf(name: string): string {
  const hex = hash("sha256", name, "hex");
  const variant = "89ab"[Number.parseInt(hex.charAt(16), 16) & 3];
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-8${hex.slice(13, 16)}-${variant}${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}
