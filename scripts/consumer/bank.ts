import assert from "node:assert/strict";
import { connect, defineAggregate, reject } from "contrail-es";
import { startServer } from "contrail-es/server";
import { z } from "zod";

const Money = z.object({ amount: z.number().positive() });

const Account = defineAggregate({
  name: "account",
  events: { Deposited: Money, Withdrawn: Money },
  commands: { deposit: Money, withdraw: Money },
  initial: () => ({ balance: 0 }),
  evolve: {
    Deposited: (state, { data }) => ({ balance: state.balance + data.amount }),
    Withdrawn: (state, { data }) => ({ balance: state.balance - data.amount }),
  },
  decide: {
    deposit: (_state, { amount }) => [{ type: "Deposited", data: { amount } }],
    withdraw: (state, { amount }) =>
      amount > state.balance ? reject("insufficient-funds") : [{ type: "Withdrawn", data: { amount } }],
  },
});

const server = await startServer({ dir: ".contrail" });
const app = await connect({ servers: server.url, namespace: "bank" });
const accounts = app.aggregate(Account);

const { position } = await accounts.execute("acc-1", "deposit", { amount: 100 });

assert.equal(typeof position, "string");
assert.deepEqual((await accounts.load("acc-1")).state, { balance: 100 });
await assert.rejects(accounts.execute("acc-1", "withdraw", { amount: 101 }), { code: "REJECTED" });
// @ts-expect-error The shipped declarations must keep the inferred types, not decay to `any`.
await assert.rejects(async () => accounts.execute("acc-1", "depositt", { amount: 1 }), { code: "INVALID_INPUT" });

await app.close();
await server.stop();
