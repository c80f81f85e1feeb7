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

const transfer = { contrail: twoAggregateWrites(true), "two commands": twoAggregateWrites(false) };

export const COSTS: readonly Benchmark[] = [
  { id: "transaction", title: "Transaction over two aggregates, 64 callers", sync: false, contenders: transfer },
  { id: "transaction-fsync", title: "The same with fsync", sync: true, contenders: transfer },
  { id: "transaction-3", title: "The same on 3 replicas, fsync", sync: true, replicas: 3, contenders: transfer },
  {
    id: "encrypted",
    title: "Commands with an encrypted field, 64 callers",
    sync: false,
    contenders: { contrail: commandsWithNote(true), plain: commandsWithNote(false) },
  },
];
