import { personalFieldsOf } from "@contrail-es/aggregate";
import { ContrailError, copy, deserialize, type Schema, serialize, type Wait } from "@contrail-es/runtime";
import { decrypt, encrypt, isForgotten, type Keyring, noEncryptionError } from "@contrail-es/store";
import type { ActivityFailure } from "../definition/activity-definition.js";
import type { Outcome, StoredOutcome, StoredValue } from "./call-records.js";

/** What a value is to its call. It is part of what is encrypted, so a value cannot be moved to another place. */
type Role = "input" | "outcome" | "error";

/** The message of a failure whose own was forgotten. */
export const FORGOTTEN_MESSAGE = "The person whom this call is about has been forgotten.";

/** Stores and reads the inputs, outputs and errors of calls, under a person's key if the call has a subject. */
export class CallValues {
  constructor(
    private readonly workflowName: string,
    private readonly keyring: Keyring | undefined,
  ) {}

  /** Refuses a call with a subject in an app that cannot encrypt. */
  checkCanSeal(): void {
    this.#keys();
  }

  async sealInput(callId: string, value: unknown, subject: string | undefined, wait: Wait): Promise<StoredValue> {
    if (subject === undefined) return plain(value);
    const { keys, names } = await this.#keys().ofSubjects([subject], wait);
    const name = names[0] as string;
    return sealed(name, keys.byName.get(name) as Buffer, value, [callId, "input"]);
  }

  /** Uses the very key of the input. The subject's current key would be a new one if they were forgotten meanwhile. */
  async sealLike(input: StoredValue, callId: string, role: Role, value: unknown, wait: Wait): Promise<StoredValue> {
    if (!("key" in input)) return "forgotten" in input ? input : plain(value);
    const key = await this.#keyNamed(input.key, wait);
    return key ? sealed(input.key, key, value, [callId, role]) : { forgotten: true };
  }

  /** Gives `undefined` if the value is forgotten. */
  async open(stored: StoredValue, callId: string, role: Role, wait: Wait): Promise<{ value?: unknown } | undefined> {
    if (!("key" in stored)) return "forgotten" in stored ? undefined : copy(stored);
    const key = await this.#keyNamed(stored.key, wait);
    if (!key) return undefined;
    const text = decrypt(key, stored.sealed, [callId, role]);
    if (text) return deserialize(text.toString()) as { value?: unknown };
    const message = `The ${role} of call ${callId} of ${this.workflowName} was altered, moved, or sealed with another key.`;
    throw new ContrailError("CORRUPT_HISTORY", message);
  }

  async sealOutcome(input: StoredValue, callId: string, outcome: Outcome, wait: Wait): Promise<StoredOutcome> {
    if ("output" in outcome) return { content: await this.sealLike(input, callId, "outcome", outcome.output, wait) };
    const { kind, mayHaveTakenEffect, attempts, ...rest } = outcome.failure;
    const content = await this.sealLike(input, callId, "outcome", rest, wait);
    return { failure: { kind, mayHaveTakenEffect, attempts }, content };
  }

  /** `schema` is that of the output. */
  async openOutcome(
    { failure, content }: StoredOutcome,
    callId: string,
    schema: Schema | undefined,
    wait: Wait,
  ): Promise<Outcome> {
    const opened = await this.open(content, callId, "outcome", wait);
    if (!failure) return { output: opened ? opened.value : forgottenValue(schema) };
    const rest = opened ? (opened.value as Pick<ActivityFailure, "message">) : { message: FORGOTTEN_MESSAGE };
    return { failure: { ...failure, ...rest } };
  }

  async #keyNamed(name: string, wait: Wait): Promise<Buffer | null> {
    return (await this.#keys().fetch([name], wait)).byName.get(name) as Buffer | null;
  }

  #keys(): Keyring {
    if (this.keyring) return this.keyring;
    throw noEncryptionError(`${this.workflowName} has a call with a subject, and so`);
  }
}

/** Stands for a forgotten input or output. It is `Forgotten`, and so is each field that its schema marks as personal. */
export function forgottenValue(schema: Schema | undefined): unknown {
  const fields = schema ? personalFieldsOf(schema).flatMap((group) => group.fields) : [];
  return { ...Object.fromEntries(fields.map((field) => [field, { $forgotten: true }])), $forgotten: true };
}

/** Whether a value that can be stored is `Forgotten`, or has a part that is. */
export function holdsForgotten(value: unknown): boolean {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return false;
  const parts = value instanceof Map || value instanceof Set ? [...value] : Object.values(value);
  return isForgotten(value) || parts.some(holdsForgotten);
}

function plain(value: unknown): { value?: unknown } {
  return value === undefined ? {} : { value };
}

function sealed(name: string, key: Buffer, value: unknown, place: readonly string[]): StoredValue {
  return { key: name, sealed: encrypt(key, Buffer.from(serialize(plain(value), "The value")), place) };
}
