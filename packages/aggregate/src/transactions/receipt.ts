import { aggregateKey, aggregateName, type ResolvedOrigin } from "@contrail-es/event";
import { ContrailError, formatValue, isContrailError, type Wait } from "@contrail-es/runtime";
import { type Commits, NO_HEAD, TRANSACTION_TYPE, type Write } from "@contrail-es/store";
import type { Outcome } from "../execution/request.js";
import type { Step } from "../state/draft.js";
import { pastLimit } from "./errors.js";
import type { Operation } from "./run-callback.js";

/** An aggregate in a transaction: the version that it was found at, and each command with the version after it. */
export type Touched = readonly [
  type: string,
  id: string,
  version: number,
  steps: readonly (readonly [command: string, version: number])[],
];

const addressOf = (commandId: string): Write["at"] => ({ aggregateType: TRANSACTION_TYPE, aggregateId: commandId });

/**
 * The commit that records a transaction under its command id. It must be its aggregate's first, so a second
 * transaction with that id fails its guard, whichever aggregates that one touches.
 */
export function receiptFor(
  commits: Commits,
  commandId: string,
  touched: readonly Touched[],
  stamp: ResolvedOrigin,
): Write {
  try {
    const events = commits.encode([{ type: "Committed", data: { touched } }], stamp);
    return { at: addressOf(commandId), head: NO_HEAD, events };
  } catch (error) {
    if (!isContrailError(error, "LIMIT_EXCEEDED")) throw error;
    throw pastLimit("with a commandId must fit the list of its aggregates and commands in one commit");
  }
}

/** If a transaction with this id was stored, what answers a callback's calls as they were answered then. */
export async function findReceipt(
  commits: Commits,
  commandId: string,
  wait: Wait,
): Promise<((operation: Operation) => Promise<Step>) | undefined> {
  const commit = await commits.last(addressOf(commandId), wait, 0, true);
  if (!commit) return undefined;
  const { data, schemaVersion } = commits.decided(commit, 0);
  if (schemaVersion > 1) {
    const message = `The receipt of transaction ${formatValue(commandId)} has a newer format. Upgrade contrail-es.`;
    throw new ContrailError("UNSUPPORTED_FORMAT", message);
  }
  const { touched } = data as { touched: readonly Touched[] };
  const progress = new Map(
    touched.map(([type, id, version, steps]) => [aggregateKey(type, id), { version, steps: [...steps] }]),
  );

  return async ({ key, parts, id, command }) => {
    const at = progress.get(key);
    const step = command && at?.steps.shift();
    if (!at || step?.[0] !== command?.name) {
      const message = `A transaction with commandId ${formatValue(commandId)} is stored, but it did not ${command ? `run ${command.name} on` : "load"} ${aggregateName(parts.rules.name, id)}. Give each transaction its own id.`;
      throw new ContrailError("INVALID_INPUT", message);
    }
    const effect = { from: at.version + 1, to: step?.[1] ?? at.version };
    at.version = effect.to;
    const { state, version, events } = (await parts.past.of(id, [effect], wait))[0] as Outcome;
    return { state, version, events: events.map(({ position: _, ...event }) => event) };
  };
}
