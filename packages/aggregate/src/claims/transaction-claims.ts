import type { NewEvent } from "@contrail-es/event";
import { ContrailError, type Deadline, formatValue } from "@contrail-es/runtime";
import { noEncryptionError } from "@contrail-es/store";
import type { AggregateParts } from "../assemble-parts.js";
import type { AggregateContext } from "../context.js";
import { reject } from "../definition/reject.js";
import { keyDeadline } from "../execution/deciding/encryption-keys.js";
import type { Decide } from "../execution/request.js";
import type { Draft, Step } from "../state/draft.js";
import { type ClaimState, claimed, claimPartsOf, RELEASED } from "./claim-aggregate.js";
import { CLAIM_SECRET_PURPOSE, checkClaim, checkOwner, claimId, isClaim } from "./claim-id.js";
import { OwnerKeys } from "./owner-keys.js";

/** Loads an aggregate in the current run of the callback, and decides a command on it if one is given. */
export type Submit = (parts: AggregateParts, id: string, command?: { name: string; decide: Decide }) => Promise<Step>;

/** One transaction's calls of `claim`, `release` and `ownerOf`, as commands and loads on one aggregate per value. */
export class TransactionClaims {
  #keys: OwnerKeys | undefined;
  // All calls wait for this one promise, so they reach their aggregates in the order in which they were made.
  #secret: Promise<Buffer> | undefined;

  constructor(
    private readonly context: AggregateContext,
    private readonly deadline: Deadline,
  ) {}

  async claim(submit: Submit, kind: string, value: string, owner: string): Promise<void> {
    checkOwner(owner);
    const { parts, id, keys } = await this.#locate("tx.claim", kind, value);
    const decide = async (state: unknown): Promise<NewEvent[]> => {
      const current = await keys.open(id, state as ClaimState);
      if (current === undefined) return [claimed(await keys.seal(id, owner))];
      if (current === owner) return [];
      throw reject("taken", { kind });
    };
    const { state } = await submit(parts, id, { name: "claim", decide });
    // A repeat is answered from its receipt without deciding, and must not tell a second owner that the value is theirs.
    if (((await keys.open(id, state as ClaimState)) ?? owner) === owner) return;
    const message = `A transaction with this commandId is stored, but it claimed this ${formatValue(kind)} for another owner. Give each transaction its own id.`;
    throw new ContrailError("INVALID_INPUT", message);
  }

  async release(submit: Submit, kind: string, value: string, owner: string): Promise<boolean> {
    checkOwner(owner);
    const { parts, id, keys } = await this.#locate("tx.release", kind, value);
    const decide = async (state: unknown): Promise<NewEvent[]> =>
      (await keys.open(id, state as ClaimState)) === owner ? [RELEASED] : [];
    return (await submit(parts, id, { name: "release", decide })).events.length > 0;
  }

  async ownerOf(submit: Submit, kind: string, value: string): Promise<string | undefined> {
    const { parts, id, keys } = await this.#locate("tx.ownerOf", kind, value);
    return keys.open(id, (await submit(parts, id)).state as ClaimState);
  }

  /** One of the claims of the run that has just ended, if that run rests on the key of someone who is now forgotten. */
  async findOutdatedByForget<Participant extends { readonly draft: Draft }>(
    participants: ReadonlyMap<string, Participant>,
  ): Promise<Participant | undefined> {
    if (!this.#keys || !(await this.#keys.wereAnyDestroyed(participants.values()))) return undefined;
    return [...participants.values()].find(({ draft }) => isClaim(draft.address));
  }

  async #locate(
    what: string,
    kind: string,
    value: string,
  ): Promise<{ parts: AggregateParts; id: string; keys: OwnerKeys }> {
    checkClaim(kind, value);
    const { keyring } = this.context.commits;
    if (!keyring) throw noEncryptionError(what);
    this.#keys ??= new OwnerKeys(keyring, this.deadline);
    this.#secret ??= keyring.records.secretFor(CLAIM_SECRET_PURPOSE, keyDeadline(this.deadline));
    return { parts: claimPartsOf(this.context), id: claimId(await this.#secret, kind, value), keys: this.#keys };
  }
}
