import { checkName, type OutputOf, type Schema, type Valid, validate } from "@contrail-es/runtime";

/** The caller that a definition's code gets: what its `caller` schema gives, or `undefined` if it has none. */
export type Caller<CallerSchema extends Schema | undefined> = CallerSchema extends Schema
  ? OutputOf<CallerSchema>
  : undefined;

const MAX_CALLER_ID_BYTES = 1_024;

/** Refuses a `callerId` that could not tell one caller from another. */
export function checkCallerId(callerId: unknown): asserts callerId is string {
  checkName("callerId", callerId, MAX_CALLER_ID_BYTES);
}

const NO_CALLER: Valid = { value: undefined };

/** Validates a caller for an operation or a query. The error quotes nothing of the caller, which may hold a token. */
export function validCaller(
  { name, caller: schema }: { readonly name: string; readonly caller: Schema | undefined },
  caller: unknown,
): Valid | Promise<Valid> {
  return schema ? validate(schema, caller, () => `The caller of ${name}`, true) : NO_CALLER;
}
