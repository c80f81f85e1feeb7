import assert from "node:assert/strict";
import { type AggregateDefinition, defineAggregate, isContrailError, reject } from "contrail-es";
import { z } from "zod";
import type { Benchmark, Contender } from "../benchmark.js";
import { underLoad } from "../concurrent-calls.js";
import { DEPOSIT, Deposit, openApp } from "../domain.js";
import { aggregateIdFor } from "./writes.js";

const CALLERS = 64;

const FIXED_ID = crypto.randomUUID();
const FIXED_TIME = new Date();

const rejections = { tooLarge: z.object({ limit: z.number() }) };
const account = {
  name: "account",
  events: { Deposited: Deposit.extend({ id: z.string(), at: z.date() }) },
  commands: { deposit: Deposit },
  initial: () => ({ deposits: 0 }),
  evolve: { Deposited: ({ deposits }: { deposits: number }) => ({ deposits: deposits + 1 }) },
};

// Both store events of the same size and shape, so that only the source of the id and the time differs.
const WithContext = defineAggregate({
  ...account,
  rejections,
  decide: {
    deposit: (_state, input, { now, newId }) => [{ type: "Deposited", data: { ...input, id: newId(), at: now } }],
  },
});
const WithConstants = defineAggregate({
  ...account,
  decide: { deposit: (_state, input) => [{ type: "Deposited", data: { ...input, id: FIXED_ID, at: FIXED_TIME } }] },
});

const refuse = { deposit: () => reject("tooLarge", { limit: 0 }) };
const Declared = defineAggregate({ ...account, rejections, decide: refuse });
const Undeclared = defineAggregate({ ...account, decide: refuse });

/** Commands with ids, which are either all stored or all rejected. */
function commands(definition: AggregateDefinition, outcome: "stored" | "rejected"): Contender {
  return async (environment) => ({
    async run() {
      await using app = await openApp(environment);
      const accounts = app.aggregate(definition);
      let rejected = 0;
      const sample = await underLoad(CALLERS, environment.seconds, (caller, turn) =>
        accounts
          .execute(aggregateIdFor(CALLERS, caller, turn), "deposit", DEPOSIT, { commandId: `${caller}-${turn}` })
          .catch((error: unknown) => {
            if (!isContrailError(error, "REJECTED")) throw error;
            rejected++;
          }),
      );
      const { events } = await app.store.stats();
      assert.deepEqual([events, rejected], outcome === "stored" ? [sample.calls, 0] : [0, sample.calls]);
      return sample;
    },
    close: async () => {},
  });
}

export const DECIDING: readonly Benchmark[] = [
  {
    id: "decide-context",
    title: "Commands that use now and newId and declare rejections, 64 callers",
    sync: false,
    contenders: { contrail: commands(WithContext, "stored"), plain: commands(WithConstants, "stored") },
  },
  {
    id: "decide-rejected",
    title: "Commands whose rejection is checked, 64 callers",
    sync: false,
    contenders: { contrail: commands(Declared, "rejected"), unchecked: commands(Undeclared, "rejected") },
  },
];
