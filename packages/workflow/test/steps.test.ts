import { defineWorkflow } from "contrail-es";
import { manualClock } from "contrail-es/testing";
import { describe, expect, test } from "vitest";
import { Account } from "../../../test/support/account.js";
import { collect, openApp } from "../../../test/support/apps.js";
import { openConsole } from "../../cli/test/console/setup.js";
import { on } from "../../cli/test/contrail.js";
import {
  Checkout,
  MINUTE,
  memoryApp,
  notesOf,
  Order,
  Pad,
  place,
  quickly,
  scripted,
  tell,
  typesOf,
} from "./fixtures.js";

describe.each([
  ["in memory", memoryApp],
  ["on NATS", openApp],
])("%s", (_where, open) => {
  test("an order is shipped if paid, released if not, and cancelled if its stock is refused", async () => {
    const [app, clock] = [await open(), manualClock(new Date(0))];
    const checkout = await app.workflow(Checkout, { clock, partitions: 2 });
    for (const id of ["paid", "unpaid", "greedy"]) await place(app, id);
    await checkout.waitFor((await app.aggregate(Order).execute("paid", "pay", {})).position);
    expect(await checkout.load("unpaid")).toEqual({
      state: { item: "unpaid" },
      version: 2,
      timers: { payment: new Date(MINUTE) },
    });
    expect(await checkout.load("nobody")).toEqual({ state: { item: "" }, version: 0, timers: {} });

    await clock.advance(MINUTE - 1);
    expect(await typesOf(app, "stock", "unpaid")).toEqual(["Reserved"]);
    await clock.advance(1);
    expect(await typesOf(app, "stock", "unpaid")).toEqual(["Reserved", "Released"]);
    expect(await typesOf(app, "stock", "paid")).toEqual(["Reserved", "Shipped"]);
    expect(await typesOf(app, "order", "greedy")).toEqual(["Placed", "Cancelled"]);
    expect(await typesOf(app, "$workflow:checkout", "greedy")).toEqual([
      "EventHandled",
      "CommandRejected",
      "CommandsDone",
    ]);
  });

  test("a reset repeats nothing, and timers outlive a reset and a drop", async () => {
    const [app, clock] = [await open(), manualClock()];
    const first = await app.workflow(Checkout, { clock });
    const position = await place(app, "o");
    await first.waitFor(position);
    await first.reset();
    await first.waitFor(position);
    await first.stop();
    await app.subscriptions.drop("checkout");

    const second = await app.workflow(Checkout, { clock, start: "now" });
    await second.waitFor(await place(app, "later", 9 * MINUTE));
    await clock.advance(MINUTE);
    expect(await typesOf(app, "stock", "o")).toEqual(["Reserved", "Released"]);
  });
});

test("the command line and the console show an instance's history, and what caused each step", async () => {
  const { app, namespace, url } = await openConsole();
  const checkout = await app.workflow(Checkout);
  await checkout.waitFor(await place(app, "o"));
  const history = await on(namespace)("history", "$workflow:checkout", "o", "--json");
  expect(history.json()).toMatchObject([
    { type: "EventHandled", data: { state: { item: "o" } } },
    { type: "CommandsDone" },
  ]);
  expect((await on(namespace)("subscriptions", "--json")).json()).toMatchObject([
    { name: "checkout", kind: "workflow" },
  ]);
  expect((await on(namespace)("verify")).code).toBe(0);
  const query = new URLSearchParams({ type: "$workflow:checkout", id: "o" });
  expect(await (await fetch(`${url}/api/timeline?${query}`)).text()).toMatch(/EventHandled/);

  const [[placed], [step], [reserved]] = await Promise.all(
    ["order", "$workflow:checkout", "stock"].map((type) => collect(app.store.read(type, "o"))),
  );
  expect(step).toMatchObject({ causationId: placed.id, correlationId: placed.correlationId });
  expect(reserved).toMatchObject({ causationId: step.id, correlationId: placed.correlationId });
});

test("a rejection drops the commands after it, and comes back with its details", async () => {
  const app = memoryApp();
  await app.aggregate(Pad).execute("shut", "close", null);
  const script = await app.workflow(
    scripted(({ execute }) => ["out", "shut", "out"].map((id, at) => execute(Pad, id, "note", `n${at}`))),
  );
  await script.waitFor(await tell(app, "go"));
  expect(await notesOf(app)).toEqual(["n0"]);
  expect((await script.load("in")).state).toEqual([
    "go",
    { aggregateType: "pad", aggregateId: "shut", command: "note", reason: "closed", details: { data: "n1" } },
  ]);
});

test("a workflow that answers each rejection with the same command is stopped", async () => {
  const app = memoryApp();
  await app.aggregate(Pad).execute("shut", "close", null);
  const insist = ({ execute }) => execute(Pad, "shut", "note", "please");
  const onRejected = (state, _rejected, actions) => insist(actions) ?? state;
  const script = await app.workflow(scripted(insist, { onRejected }), { onError: () => "park", clock: manualClock() });
  await script.waitFor(await tell(app, "go"));
  expect(await script.deadLetters.list()).toMatchObject([{ error: expect.stringMatching(/100 commands rejected/) }]);
});

test("a parked event is handled once when it is retried after later ones", async () => {
  const app = memoryApp();
  let broken = true;
  const act = ({ execute }, text) => {
    if (broken && text === "bad") throw new Error("not yet");
    execute(Pad, "out", "note", text);
  };
  const script = await app.workflow(scripted(act), { onError: () => "park", backoff: quickly });
  await tell(app, "bad");
  const position = await tell(app, "good");
  await script.waitFor(position);
  broken = false;
  expect(await script.deadLetters.retry((await script.deadLetters.list())[0].id)).toBe(true);
  await script.reset();
  await script.waitFor(position);
  expect(await notesOf(app)).toEqual(["good", "bad"]);
});

test.each([
  [
    "an aggregate that is not in to",
    ({ execute }) => execute(Account, "a", "deposit", { amount: 1 }),
    /add that to its "to"/,
  ],
  ["an unknown command", ({ execute }) => execute(Pad, "out", "burn"), /burn/],
  ["bad input", ({ execute }) => execute(Pad, "out", "note", 1), /note/],
  ["an unknown timer", ({ setTimer }) => setTimer("c", 1), /onTimer of script has no "c"/],
  ["a delay that is no number", ({ setTimer }) => setTimer("a", Number.NaN), /finite number/],
  ["an invalid date", ({ setTimer }) => setTimer("a", new Date("")), /time of timer "a"/],
])("a handler that uses %s fails, and stores nothing", async (_what, act, message) => {
  const app = memoryApp();
  const script = await app.workflow(scripted(act), { onError: () => "park" });
  await script.waitFor(await tell(app, "go"));
  expect((await script.deadLetters.list())[0].error).toMatch(message);
  expect((await script.load("in")).version).toBe(0);
});

test.each([
  ["nothing", () => {}, /must return the next state/],
  ["a promise", async (state) => state, /must return the next state/],
  ["a state that is too large", () => "x".repeat(2 ** 20), /bytes/],
])("a handler that returns %s fails", async (_what, Noted, message) => {
  const app = memoryApp();
  const script = await app.workflow(scripted(null, { on: { Noted } }), { onError: () => "park" });
  await script.waitFor(await tell(app, "go"));
  expect((await script.deadLetters.list())[0].error).toMatch(message);
});

test.each([
  { name: "" },
  { name: "a@b" },
  { version: 0 },
  { from: [] },
  { to: [{}] },
  { to: [Pad, Pad] },
  { key: "id" },
  { on: { Unknown: () => 1 } },
  { onTimer: { a: 1 } },
  { timers: {} },
])("a definition with %j is refused", (wrong) => {
  const spec = { name: "w", from: [Pad], key: () => "k", initial: () => 0, on: { Noted: () => 1 } };
  expect(defineWorkflow(spec).name).toBe("w");
  expect(() => defineWorkflow({ ...spec, ...wrong })).toThrow(expect.objectContaining({ code: "INVALID_INPUT" }));
});
