import { defineProjection } from "contrail-es";
import { expect, test } from "vitest";
import { Account } from "../../../../test/support/account.js";
import { deposit, eventsIn, memoryApp, transfer } from "./fixtures.js";

const Deposits = defineProjection({
  name: "deposits",
  from: [Account],
  key: (event) => event.aggregateId,
  initial: () => ({ total: 0 }),
  on: { Deposited: ({ total }, { data }) => ({ total: total + data.amount }) },
});

test("withPosition gives the callback's result and the position of the last event stored", async () => {
  const app = memoryApp();
  await deposit(app, "a", 10);
  const outcome = await app.transaction((tx) => transfer("a", "b", 1)(tx).then(() => "done"), { withPosition: true });
  expect(outcome).toEqual({ result: "done", position: (await eventsIn(app)).at(-1).position });
});

test("a repeat gives the first position, and a view can be read after it", async () => {
  const app = memoryApp();
  const view = await app.project(Deposits);
  await deposit(app, "a", 10);
  const options = { withPosition: true, commandId: "once" } as const;
  const first = await app.transaction(transfer("a", "b", 3), options);
  expect(await view.get("b", { after: first.position })).toEqual({ total: 3 });
  await deposit(app, "b", 1);
  expect((await app.transaction(transfer("a", "b", 3), options)).position).toBe(first.position);
});

test("a transaction that stores nothing gives the position of the latest event that it read", async () => {
  const app = memoryApp();
  const view = await app.project(Deposits);
  await deposit(app, "a", 1);
  const { position } = await deposit(app, "b", 1);
  await deposit(app, "c", 1);
  const read = (...ids) =>
    app.transaction((tx) => Promise.all(ids.map((id) => tx.load(Account, id))), { withPosition: true });
  expect((await read("b", "a", "missing")).position).toBe(position);
  expect(await view.get("missing", { after: (await read("missing")).position })).toBeUndefined();
});

test("withPosition must be a boolean", async () => {
  const refused = memoryApp().transaction(() => 1, { withPosition: "yes" as never });
  await expect(refused).rejects.toMatchObject({ code: "INVALID_INPUT" });
});
