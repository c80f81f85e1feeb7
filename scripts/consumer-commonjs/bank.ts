import assert from "node:assert/strict";
import { ContrailError, connect, defineAggregate, defineProjection, reject } from "contrail-es";
import { createHandler } from "contrail-es/http";
import { startServer } from "contrail-es/server";
import { given } from "contrail-es/testing";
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

const Deposits = defineProjection({
  name: "deposits",
  from: [Account],
  key: (event) => event.aggregateId,
  initial: () => ({ total: 0 }),
  on: { Deposited: (view, { data }) => ({ total: view.total + data.amount }) },
});

/** Uses four entries together, on a real server. Throws if any of them gives a wrong answer. */
export async function runBank(): Promise<void> {
  await given(Account).when("withdraw", { amount: 1 }).thenRejected("insufficient-funds");

  const server = await startServer();
  try {
    const app = await connect({ servers: server.url, namespace: "bank" });
    try {
      const accounts = app.aggregate(Account);
      const deposits = await app.project(Deposits);
      const { position } = await accounts.execute("acc-1", "deposit", { amount: 100 });
      assert.equal((await accounts.load("acc-1")).state.balance, 100);
      assert.equal((await deposits.get("acc-1", { after: position }))?.total, 100);
      await assert.rejects(accounts.execute("acc-1", "withdraw", { amount: 101 }), ContrailError);
      // @ts-expect-error The shipped declarations must keep the inferred types, not decay to `any`.
      await assert.rejects(async () => accounts.execute("acc-1", "depositt", { amount: 1 }), { code: "INVALID_INPUT" });

      const handler = createHandler(app, { aggregates: [Account] });
      const response = await handler(new Request("http://localhost/aggregates/account/acc-1"));
      assert.match(await response.text(), /"balance":100/);
    } finally {
      await app.close();
    }
  } finally {
    await server.stop();
  }
}
