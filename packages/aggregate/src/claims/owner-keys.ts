import { ContrailError, type Deadline } from "@contrail-es/runtime";
import { decrypt, encrypt, type Keyring } from "@contrail-es/store";
import { keyDeadline } from "../execution/deciding/encryption-keys.js";
import type { Draft } from "../state/draft.js";
import type { ClaimState, SealedOwner } from "./claim-aggregate.js";

/**
 * Encrypts and decrypts the owners of one transaction's claims. A claim lasts only as long as its owner's key. So the
 * one write by which `forget` destroys that key releases all the owner's claims, and no crash can leave some behind.
 */
export class OwnerKeys {
  readonly #used = new Set<string>();

  constructor(
    private readonly keyring: Keyring,
    private readonly deadline: Deadline,
  ) {}

  /** Makes the owner a key if they have none. The result opens only as part of the claim with this id. */
  async seal(claimId: string, owner: string): Promise<SealedOwner> {
    const { keys, names } = await this.keyring.ofSubjects([owner], keyDeadline(this.deadline));
    const name = names[0] as string;
    this.#used.add(name);
    return { key: name, owner: encrypt(keys.byName.get(name) as Buffer, Buffer.from(owner), [claimId]) };
  }

  /** The owner of a claim, or `undefined` if it has none or the owner was forgotten. */
  async open(claimId: string, state: ClaimState): Promise<string | undefined> {
    if (state === null) return undefined;
    const key = (await this.keyring.fetch([state.key], keyDeadline(this.deadline))).byName.get(state.key);
    if (!key) return undefined;
    this.#used.add(state.key);
    const owner = decrypt(key, state.owner, [claimId]);
    if (owner) return owner.toString();
    const message = `The owner in ${claimId} was altered, moved, or encrypted with another key.`;
    throw new ContrailError("CORRUPT_HISTORY", message);
  }

  /**
   * Asks the key store whether the run that has just ended used a destroyed key, as it may have from the cache. Such a
   * run could report a forgotten owner, or store a claim that is void from the start. The keys of its personal fields
   * count too, so that a `forget` during the run cannot take the address and leave the claim on it.
   */
  async wereAnyDestroyed(participants: Iterable<{ readonly draft: Draft }>): Promise<boolean> {
    if (this.#used.size === 0) return false;
    const names = new Set(this.#used);
    this.#used.clear();
    for (const { draft } of participants) {
      for (const { keys } of draft.events) for (const name of keys?.byName.keys() ?? []) names.add(name);
    }
    const keys = await Promise.all(Array.from(names, (name) => this.keyring.records.named(name, this.deadline)));
    if (!keys.includes(null)) return false;
    this.keyring.clear();
    return true;
  }
}
