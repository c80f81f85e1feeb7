import { manualClock } from "contrail-es/testing";
import { describe, expect, test } from "vitest";
import { collect, newNamespace } from "../support/apps.js";
import { fixturesOf } from "./load.js";

const { domain, load, read } = await fixturesOf("1.1");
const { Ledger, began, HOUR, register } = domain;
const metadata = { tenant: "acme" };

describe("what was added to format 1", () => {
  test.each([
    ["with their checkpoints", ["events", "keys", "checkpoints"]],
    ["from the log alone", ["events", "keys"]],
  ])("calls keep their outcomes, and open ones finish under their keys, %s", async (_, only) => {
    const app = await (await load({ namespace: newNamespace(), only })).open();
    const attempts = [];
    const run = async ({ order, cents }, { idempotencyKey, attempt }) => {
      attempts.push({ order, cents, idempotencyKey, attempt });
      return { receipt: `second ${order}`, at: began };
    };
    const payment = await app.workflow(domain.payment(run), { clock: manualClock(new Date(+began + HOUR)) });
    const stateOf = async (id) => (await payment.result(id)).state;

    for (const id of ["paid", "paid-secret", "unhandled", "unhandled-secret"]) {
      expect((await stateOf(id)).output).toEqual({ receipt: `first ${id}`, at: began });
      expect(await collect(app.store.read("ledger", id))).toMatchObject([{ data: { text: "paid" }, metadata }]);
    }
    const declined = { kind: "rejected", reason: "declined", details: { left: 5n }, mayHaveTakenEffect: false };
    for (const id of ["declined", "declined-secret"]) expect((await stateOf(id)).failure).toMatchObject(declined);
    expect(await payment.result("cancelled")).toMatchObject({
      status: "cancelled",
      state: { cancelled: true, failure: { kind: "cancelled", mayHaveTakenEffect: true } },
    });
    expect((await stateOf("retrying-forgotten-secret")).failure.kind).toBe("forgotten");

    const expected = [];
    for (const order of ["interrupted", "retrying", "retrying-secret", "running"]) {
      const { output, callId } = await stateOf(order);
      expect(output.receipt).toBe(`second ${order}`);
      expect(read("events.jsonl")).toContain(callId);
      expected.push({ order, cents: 10n, idempotencyKey: callId, attempt: 2 });
    }
    expect(attempts.sort((a, b) => a.order.localeCompare(b.order))).toEqual(expected);
  });

  test("a state is upcast from its stored form, a timer keeps its metadata, and a request to cancel is carried out", async () => {
    const { open, complaints } = await load({ namespace: newNamespace(), only: ["events", "keys", "checkpoints"] });
    const [app, clock] = [await open(), manualClock(began)];
    const reminder = await app.workflow(domain.reminder(3), { clock });
    expect(await reminder.result("declined")).toMatchObject({ status: "cancelled", timers: {} });
    expect((await reminder.load("paid")).state).toEqual({ third: "form 2" });
    await clock.advance(HOUR);
    expect(await collect(app.store.read("ledger", "reminders"))).toMatchObject([{ data: { text: "paid" }, metadata }]);
    expect(complaints()).toEqual([]);
  });

  test("claims keep their owners, an operation's receipt answers its repeat, and read guards stay hidden", async () => {
    const { open, complaints } = await load({ namespace: newNamespace(), only: ["events", "keys"] });
    const app = await open();
    const head = await app.store.head();
    const ownerOf = (who) => app.transaction((tx) => tx.ownerOf("email", `${who}@example.com`));
    expect(await Promise.all(["kept", "released", "gone"].map(ownerOf))).toEqual(["kept", undefined, undefined]);
    await expect(register(app, "other", "kept@example.com")).rejects.toMatchObject({ reason: "taken" });

    // The result holds the first run's `now`, and an id that was derived in the first namespace.
    expect([(await register(app, "kept")).result]).toEqual((await app.aggregate(Ledger).load("kept")).state);
    await expect(register(app, "kept", "another@example.com")).rejects.toMatchObject({ code: "INVALID_INPUT" });
    expect(await app.store.head()).toBe(head);

    expect(read("events.jsonl")).toContain("=24transaction.contrail=3Aread=3A");
    const types = new Set((await collect(app.store.readAll())).map(({ aggregateType }) => aggregateType));
    expect([...types].sort()).toEqual(["$workflow:payment", "$workflow:reminder", "ledger", "order"]);
    expect(complaints()).toEqual([]);
  });
});
