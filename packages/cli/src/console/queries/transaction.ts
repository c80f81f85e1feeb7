import type { Log } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import { transactionAround } from "../../inspection/transaction.js";
import type { TransactionEvents } from "../wire.js";
import { eventsOf, type LocatedEvent, rowOf } from "./rows.js";

/** How many events are shown on each side of the one that was asked for. */
const REACH = 50;

/** The events that were stored in one transaction with this one, itself included. */
export async function transactionOf(log: Log, found: LocatedEvent, wait: Wait): Promise<TransactionEvents> {
  const { transactionId } = found.event;
  if (!transactionId) return { rows: [], complete: true };
  const { commits, complete } = await transactionAround(log, found.commit, transactionId, REACH, wait);
  const all = commits.flatMap(eventsOf);
  const { sequence } = found.commit;
  const at = all.filter(
    ({ commit, index }) => commit.sequence < sequence || (commit.sequence === sequence && index < found.index),
  ).length;
  const rows = all.slice(Math.max(0, at - REACH), at + REACH + 1).map(rowOf);
  return { rows, complete: complete && rows.length === all.length };
}
