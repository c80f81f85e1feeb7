import { createHmac } from "node:crypto";
import { ContrailError, checkName } from "@contrail-es/runtime";
import { checkSubject, type EventAddress, TRANSACTION_TYPE } from "@contrail-es/store";
import { OWN_ID_PREFIX } from "../idempotency/command-ids.js";

const KIND_BYTES = 128;
const PREFIX = `${OWN_ID_PREFIX}claim:`;

/** What the secret of claims is derived for. It is part of the stored format. */
export const CLAIM_SECRET_PURPOSE = "contrail claims";

/** Refuses a bad kind or value, without quoting the value: it may be personal. */
export function checkClaim(kind: unknown, value: unknown): void {
  checkName("The kind of a claim", kind, KIND_BYTES);
  if (typeof value !== "string") throw notAStringError("value", value);
}

/** Refuses an owner that could not be passed to `forget`. */
export function checkOwner(owner: unknown): void {
  if (typeof owner !== "string") throw notAStringError("owner", owner);
  checkSubject("The owner of a claim", owner);
}

/**
 * The aggregate id under which a value's claims are stored. JSON keeps the kind apart from the value, and escapes lone
 * surrogates, which UTF-8 would all turn into U+FFFD. No user's command id, and so no receipt, has this prefix.
 */
export function claimId(secret: Uint8Array, kind: string, value: string): string {
  const digest = createHmac("sha256", secret).update(JSON.stringify([kind, value]));
  return PREFIX + digest.digest("hex");
}

/** Whether this is where the claims of a value are stored. */
export function isClaim({ aggregateType, aggregateId }: EventAddress): boolean {
  return aggregateType === TRANSACTION_TYPE && aggregateId.startsWith(PREFIX);
}

function notAStringError(what: string, given: unknown): ContrailError {
  const type = given === null ? "null" : typeof given;
  return new ContrailError("INVALID_INPUT", `The ${what} of a claim must be a string, but its type is ${type}.`);
}
