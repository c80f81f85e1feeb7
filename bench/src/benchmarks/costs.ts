import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { connect, defineAggregate, personal } from "contrail-es";
import { type Benchmark, type Contender, freshName } from "../benchmark.js";
import { inParallel, underLoad } from "../concurrent-calls.js";
import { Account, DEPOSIT, Deposit, openApp } from "../domain.js";
import { AGGREGATES, aggregateIdFor } from "./writes.js";

const CALLERS = 64;

/** Calls that each store an event on two aggregates, together or one after the other. */
function twoAggregateWrites(together: boolean): Contender {
  return async (environment) => ({
    async run() {
      await using app = await openApp(environment);
      const accounts = app.aggregate(Account);
      const sample = await underLoad(CALLERS, environment.seconds, async (caller, turn) => {
        const ids = [aggregateIdFor(CALLERS, caller, 2 * turn), aggregateIdFor(CALLERS, caller, 2 * turn + 1)];
        if (together)
          await app.transaction((tx) => Promise.all(ids.map((id) => tx.execute(Account, id, "deposit", DEPOSIT))));
        else for (const id of ids) await accounts.execute(id, "deposit", DEPOSIT);
      });
      assert.equal((await app.store.stats()).events, 2 * sample.calls);
      return sample;
    },
    close: async () => {},
  });
}

/**
 * Transactions that write one aggregate and read others. With `shared`, all callers read the same ones. Without
 * `reads`, the transaction is a single commit, which needs no batch.
 */
function readingTransactions(reads: number, shared = false): Contender {
  return async (environment) => ({
    async run() {
      await using app = await openApp(environment);
      const readBy = (caller: number): string[] =>
        Array.from({ length: reads }, (_, index) => `read-${shared ? 0 : caller}-${index}`);
      const ids = [...new Set(Array.from({ length: CALLERS }, (_, caller) => readBy(caller)).flat())];
      await Promise.all(ids.map((id) => app.aggregate(Account).execute(id, "deposit", DEPOSIT)));
      const sample = await underLoad(CALLERS, environment.seconds, (caller, turn) =>
        app.transaction(async (tx) => {
          await Promise.all(readBy(caller).map((id) => tx.load(Account, id)));
          await tx.execute(Account, aggregateIdFor(CALLERS, caller, turn), "deposit", DEPOSIT);
        }),
      );
      assert.equal((await app.store.stats()).events, ids.length + sample.calls);
      return sample;
    },
    close: async () => {},
  });
}

/** Commands by persons who already have their keys, with the note encrypted or not. */
function commandsWithNote(encrypted: boolean): Contender {
  const Noted = defineAggregate({
    name: "account",
    events: { Deposited: encrypted ? personal(Deposit, { fields: ["note"] }) : Deposit },
    commands: { deposit: Deposit },
    initial: () => ({ balance: 0 }),
    evolve: { Deposited: (state, { data }) => ({ balance: state.balance + data.amount }) },
    decide: { deposit: (_state, data) => [{ type: "Deposited", data }] },
  });
  return async ({ servers, replicas, seconds }) => ({
    async run() {
      await using app = await connect({
        servers,
        replicas,
        namespace: freshName(),
        encryption: { masterKey: randomBytes(32) },
      });
      const accounts = app.aggregate(Noted);
      await inParallel(AGGREGATES, CALLERS, (index) => accounts.execute(`a${index}`, "deposit", DEPOSIT));
      const sample = await underLoad(CALLERS, seconds, (caller, turn) =>
        accounts.execute(aggregateIdFor(CALLERS, caller, turn), "deposit", DEPOSIT),
      );
      assert.equal((await app.store.stats()).events, AGGREGATES + sample.calls);
      for await (const { data } of accounts.read("a0")) assert.deepEqual(data, DEPOSIT);
      return sample;
    },
    close: async () => {},
  });
}

export const TRANSFER = { contrail: twoAggregateWrites(true), "two commands": twoAggregateWrites(false) };

const reading = {
  contrail: readingTransactions(1),
  "no read": readingTransactions(0),
  "four reads": readingTransactions(4),
  "all read the same": readingTransactions(1, true),
};

export const COSTS: readonly Benchmark[] = [
  { id: "transaction", title: "Transaction over two aggregates, 64 callers", sync: false, contenders: TRANSFER },
  { id: "transaction-fsync", title: "The same with fsync", sync: true, contenders: TRANSFER },
  { id: "transaction-3", title: "The same on 3 replicas, fsync", sync: true, replicas: 3, contenders: TRANSFER },
  { id: "read-guard", title: "Transaction with one write and one read, 64 callers", sync: false, contenders: reading },
  { id: "read-guard-3", title: "The same on 3 replicas, fsync", sync: true, replicas: 3, contenders: reading },
  {
    id: "encrypted",
    title: "Commands with an encrypted field, 64 callers",
    sync: false,
    contenders: { contrail: commandsWithNote(true), plain: commandsWithNote(false) },
  },
];
