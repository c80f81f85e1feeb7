import assert from "node:assert/strict";
import { defineOperation, type Transaction } from "contrail-es";
import { z } from "zod";
import type { Benchmark, Contender } from "../benchmark.js";
import { underLoad } from "../concurrent-calls.js";
import { Account, DEPOSIT, openApp } from "../domain.js";
import { aggregateIdFor } from "./writes.js";

const CALLERS = 64;

const depositOnAll = async (tx: Transaction, { ids }: { ids: string[] }): Promise<number> =>
  (await Promise.all(ids.map((id) => tx.execute(Account, id, "deposit", DEPOSIT)))).length;

const DepositOnAll = defineOperation({
  name: "depositOnAll",
  caller: z.object({ id: z.string(), tenant: z.string() }),
  input: z.object({ ids: z.array(z.string()) }),
  run: depositOnAll,
});

/** The same callback on two aggregates, each time with a new command id, as an operation or as a plain transaction. */
function deposits(asOperation: boolean): Contender {
  return async (environment) => ({
    async run() {
      await using app = await openApp(environment);
      const sample = await underLoad(CALLERS, environment.seconds, async (index, turn) => {
        const input = { ids: [aggregateIdFor(CALLERS, index, 2 * turn), aggregateIdFor(CALLERS, index, 2 * turn + 1)] };
        const commandId = crypto.randomUUID();
        const caller = { id: `user-${index}`, tenant: "acme" };
        if (asOperation) await app.run(DepositOnAll, input, { caller, callerId: caller.id, commandId });
        else await app.transaction((tx) => depositOnAll(tx, input), { commandId });
      });
      assert.equal((await app.store.stats()).events, 2 * sample.calls);
      return sample;
    },
    close: async () => {},
  });
}

export const OPERATIONS: readonly Benchmark[] = [
  {
    id: "operation",
    title: "Operation over two aggregates with a command id, 64 callers",
    sync: false,
    contenders: { contrail: deposits(true), transaction: deposits(false) },
  },
];
