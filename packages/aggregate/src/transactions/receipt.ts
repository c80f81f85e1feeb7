import { aggregateKey, aggregateName, type Position, type ResolvedOrigin } from "@contrail-es/event";
import { ContrailError, type Deadline, formatValue, isContrailError } from "@contrail-es/runtime";
import { type Commits, headOf, NO_HEAD, TRANSACTION_TYPE, type Write } from "@contrail-es/store";
import type { Outcome } from "../outcome.js";
import type { Step } from "../state/draft.js";
import { limitExceededError } from "./errors.js";
import type { Operation } from "./run-callback.js";

/** An aggregate in a transaction: the version that it was found at, and each command with the version after it. */
export type TouchedAggregate = readonly [
  type: string,
  id: string,
  version: number,
  steps: readonly (readonly [command: string, version: number])[],
];

/** What a receipt holds. The first receipts had only `touched`. */
interface ReceiptData {
  readonly touched: readonly TouchedAggregate[];
  /** The `now` of the run that was stored, in milliseconds. */
  readonly now?: number;
  /** What its ids were derived from. After an import, that may be another namespace than the app's. */
  readonly namespace?: string;
}

/** The id of an operation's receipt, and the hash by which a repeat proves that it has the same input. */
export interface ReceiptKey {
  readonly commandId: string;
  readonly inputHash: string;
}

/** The `reason` of the error for a repeat that has another input. */
export const REUSED_COMMAND_ID = "command-id-reused";

const addressOf = (commandId: string): Write["at"] => ({ aggregateType: TRANSACTION_TYPE, aggregateId: commandId });

/**
 * The commit that records a transaction under its command id. It must be its aggregate's first, so a second
 * transaction with that id fails its guard, whichever aggregates it touches.
 */
export function receiptFor(
  commits: Commits,
  commandId: string,
  data: Required<ReceiptData> & Partial<Pick<ReceiptKey, "inputHash">>,
  origin: ResolvedOrigin,
): Write {
  try {
    const events = commits.encode([{ type: "Committed", data }], origin);
    return { at: addressOf(commandId), head: NO_HEAD, events };
  } catch (error) {
    if (!isContrailError(error, "LIMIT_EXCEEDED")) throw error;
    throw limitExceededError("with a commandId must fit the list of its aggregates and commands in one commit");
  }
}

/** A transaction that is already stored. */
interface Repeat {
  /** Answers a callback's calls as they were answered then. */
  readonly perform: (operation: Operation) => Promise<Step>;
  readonly position: Position;
  readonly now: number;
  readonly namespace: string | undefined;
}

/** The transaction that is stored under this id, if there is one. */
export async function findReceipt(
  commits: Commits,
  commandId: string,
  deadline: Deadline,
  inputHash: string | undefined,
): Promise<Repeat | undefined> {
  const commit = await commits.last(addressOf(commandId), deadline, 0, true);
  if (!commit) return undefined;
  const { data, schemaVersion, time } = commits.decidedEvent(commit, 0);
  if (schemaVersion > 1) {
    const message = `The receipt of transaction ${formatValue(commandId)} has a newer format. Upgrade contrail-es.`;
    throw new ContrailError("UNSUPPORTED_FORMAT", message);
  }
  if ((data as Partial<ReceiptKey>).inputHash !== inputHash) {
    const message =
      "This caller has already run the operation with this commandId and another input. Give each call its own id.";
    throw new ContrailError("INVALID_INPUT", message, { reason: REUSED_COMMAND_ID });
  }
  const { touched, now = time.getTime(), namespace } = data as ReceiptData;
  const remaining = new Map(
    touched.map(([type, id, version, steps]) => [aggregateKey(type, id), { version, steps: [...steps] }]),
  );

  const perform: Repeat["perform"] = async ({ key, parts, id, command }) => {
    const aggregate = remaining.get(key);
    const step = command && aggregate?.steps.shift();
    if (!aggregate || step?.[0] !== command?.name) {
      const message = `A transaction with commandId ${formatValue(commandId)} is stored, but it did not ${command ? `run ${command.name} on` : "load"} ${aggregateName(parts.compiled.name, id)}. Give each transaction its own id.`;
      throw new ContrailError("INVALID_INPUT", message);
    }
    const range = { from: aggregate.version + 1, to: step?.[1] ?? aggregate.version };
    aggregate.version = range.to;
    const { state, version, events } = (await parts.pastOutcomes.of(id, [range], deadline))[0] as Outcome;
    return { state, version, events: events.map(({ position: _, ...event }) => event) };
  };
  return { perform, now, namespace, position: headOf(commit).position };
}
