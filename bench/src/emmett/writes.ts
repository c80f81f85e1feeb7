import assert from "node:assert/strict";
import { CommandHandler, isExpectedVersionConflictError } from "@event-driven-io/emmett";
import type { PostgresEventStore } from "@event-driven-io/emmett-postgresql";
import type { Environment, PreparedContender } from "../benchmark.js";
import { type Call, underLoad } from "../concurrent-calls.js";
import { withConflicts } from "../conflicts.js";
import { DEPOSIT, Deposit } from "../domain.js";
import { account, type Deposited, deposits, poolsFor, tuned, withStore } from "./store.js";

type AggregateIdFor = (caller: number, turn: number) => string;

/** Calls that each store one event, in an empty store for each run. */
function writes(
  environment: Environment,
  callers: number,
  pools: readonly { pool: number }[],
  writer: (store: PostgresEventStore) => Call,
): Promise<PreparedContender> {
  return tuned(environment, pools, ({ pool: max }, seconds) =>
    withStore(environment, max, async (store, pool) => {
      await pool.query("TRUNCATE emt_messages, emt_streams");
      const sample = await underLoad(callers, seconds, writer(store));
      assert.equal(Number((await pool.query("SELECT count(*) FROM emt_messages")).rows[0].count), sample.calls);
      return sample;
    }),
  );
}

function appender(store: PostgresEventStore, pick: AggregateIdFor): Call {
  const versions = new Map<string, bigint>();
  return async (caller, turn) => {
    const id = `account-${pick(caller, turn)}`;
    // Emmett's constant for a stream that must not exist skips the version check, so 0 is passed instead.
    const result = await store.appendToStream(id, deposits(1), { expectedStreamVersion: versions.get(id) ?? 0n });
    versions.set(id, result.nextExpectedStreamVersion);
  };
}

export function appends(environment: Environment, callers: number, pick: AggregateIdFor): Promise<PreparedContender> {
  return writes(environment, callers, poolsFor(environment, callers), (store) => appender(store, pick));
}

export function conflictingAppends(
  environment: Environment,
  callers: number,
  pick: AggregateIdFor,
): Promise<PreparedContender> {
  return writes(environment, callers, poolsFor(environment, callers), (store) =>
    withConflicts(appender(store, pick), async (id) => {
      const create = () => store.appendToStream(`account-${id}`, deposits(1), { expectedStreamVersion: 0n });
      await create();
      await assert.rejects(create(), isExpectedVersionConflictError);
    }),
  );
}

/** Callers on one aggregate take turns, which is much faster than to let them conflict and retry. */
export function commands(environment: Environment, callers: number, pick: AggregateIdFor): Promise<PreparedContender> {
  const handle = CommandHandler(account);
  return writes(environment, callers, poolsFor(environment, pick(0, 0) === pick(1, 0) ? 1 : callers), (store) => {
    const turns = new Map<string, Promise<unknown>>();
    return (caller, turn) => {
      const id = `account-${pick(caller, turn)}`;
      const decide = (): Deposited => ({ type: "Deposited", data: Deposit.parse(DEPOSIT) });
      const before = turns.get(id);
      const done = before
        ? before.then(() => handle(store, id, decide))
        : handle(store, id, decide, { expectedStreamVersion: 0n });
      turns.set(id, done);
      return done;
    };
  });
}
