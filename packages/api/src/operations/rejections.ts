import { type Rejecting, throwChecked } from "@contrail-es/aggregate";
import { formatValue, invalidInput, isContrailError, type Schema, type Schemas } from "@contrail-es/runtime";

/** What an operation says of its rejections. */
export interface OperationRejections {
  /** The operation itself, with only the reasons that its own `rejections` has. */
  readonly own: Rejecting;
  /** The aggregates in its `rejectionsFrom`. */
  readonly from: readonly Rejecting[];
  /** The reasons of both. It is `undefined` if the operation declares none. */
  readonly all: Schemas | undefined;
}

/** Joins an operation's own rejections with those of the aggregates that it lists. */
export function joinRejections(own: Rejecting, from: readonly Rejecting[] = []): OperationRejections {
  const what = `rejectionsFrom of operation ${formatValue(own.name)}`;
  if (!Array.isArray(from)) throw invalidInput(what, "an array", from);
  for (const source of from) {
    if (!source?.rejections)
      throw invalidInput(`Each of ${what}`, "an aggregate with rejections", source?.name ?? source);
  }
  const entries = [...from, own].flatMap(({ rejections = {} }) => Object.entries<Schema>(rejections));
  const all = own.rejections || from.length > 0 ? Object.freeze(Object.fromEntries(entries)) : undefined;
  return { own, from: Object.freeze([...from]), all };
}

/**
 * Throws an error that ended an operation's transaction. `isFromCall` says that a call on `tx` threw it, and not `run`.
 * A rejection with a declared reason always leaves with details that fit, since callers' types rely on that.
 */
export function throwWithCheckedRejection(
  { own, from, all }: OperationRejections,
  error: unknown,
  isFromCall: boolean,
): Promise<never> {
  if (!all || !isContrailError(error, "REJECTED")) throw error;
  const { name } = own;
  if (!isFromCall && own.rejections) return throwChecked(error, own, `The operation ${name}`);
  const isChecked = from.some((source) => source.name === error.rejectedBy);
  // The rules of an aggregate hold whether or not the operation lists them, so an undeclared reason passes.
  if (isChecked || !Object.hasOwn(all, error.reason ?? "")) throw error;
  return throwChecked(error, { name, rejections: all }, `A step of the operation ${name}`, true);
}
