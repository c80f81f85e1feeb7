import { ContrailError, inMemory } from "contrail-es";
import { manualClock } from "contrail-es/testing";
import { expect, onTestFinished, test } from "vitest";
import { recordingLogger } from "../../../test/support/apps.js";
import {
  Checkout,
  down,
  eventually,
  gate,
  MINUTE,
  memoryApp,
  notesOf,
  Pad,
  place,
  range,
  Stock,
  scripted,
  tappedLog,
  tell,
  typesOf,
} from "./fixtures.js";

/** Runs a workflow in an app that ends at its nth write, before or after that is stored. */
async function crashing({ log, tap }, definition, options, nth, stored) {
  const [app, died] = [memoryApp(log), gate()];
  let writes = 0;
  tap.around = async (_entry, append) => {
    if (++writes < nth) return append();
    if (writes === nth && stored) await append();
    died.open();
    throw down();
  };
  await app.workflow(definition, options);
  await died.opened;
  await app.close();
  tap.around = (_entry, append) => append();
}

const atEachWrite = (writes) =>
  range(1, writes).flatMap((nth) => [
    [nth, "before"],
    [nth, "after"],
  ]);

test.each(atEachWrite(7))(
  "an unpaid order is released once if its process ends at write %i, %s it is stored",
  async (nth, when) => {
    const tapped = tappedLog();
    const app = memoryApp(tapped.log);
    await place(app, "o", 0);
    await crashing(tapped, Checkout, {}, nth, when === "after");
    await app.workflow(Checkout);
    await eventually(async () =>
      expect(await typesOf(app, "$workflow:checkout", "o")).toEqual([
        "EventHandled",
        "CommandsDone",
        "TimerFired",
        "CommandsDone",
      ]),
    );
    expect(await typesOf(app, "stock", "o")).toEqual(["Reserved", "Released"]);
    expect(await typesOf(app, "order", "o")).toEqual(["Placed", "Cancelled"]);
  },
);

test.each(atEachWrite(4))(
  "a rejection is made up for once if the process ends at write %i, %s it is stored",
  async (nth, when) => {
    const tapped = tappedLog();
    const app = memoryApp(tapped.log);
    const position = await place(app, "greedy");
    await crashing(tapped, Checkout, {}, nth, when === "after");
    const checkout = await app.workflow(Checkout);
    await checkout.waitFor(position);
    expect(await typesOf(app, "order", "greedy")).toEqual(["Placed", "Cancelled"]);
    expect(await checkout.load("greedy")).toEqual({ state: { item: "greedy" }, version: 3, timers: {} });
  },
);

test("a command that stored nothing is not decided again once a later one has taken effect", async () => {
  const tapped = tappedLog();
  const app = memoryApp(tapped.log);
  const Script = scripted(({ execute }) => {
    execute(Pad, "desk", "tidy", null);
    execute(Pad, "desk", "close", null);
    execute(Pad, "out", "note", "done");
  });
  const position = await tell(app, "go");
  await crashing(tapped, Script, {}, 2, true);
  const script = await app.workflow(Script);
  await script.waitFor(position);
  expect((await script.load("in")).state).toEqual(["go"]);
  expect([await typesOf(app, "pad", "desk"), await notesOf(app)]).toEqual([["Closed"], ["done"]]);
});

test("a command is known as a repeat after its aggregate has moved on to a snapshot", async () => {
  const tapped = tappedLog();
  const app = memoryApp(tapped.log);
  const position = await place(app, "o");
  await crashing(tapped, Checkout, {}, 2, true);
  const others = (from) => range(from, from + 699).map((n) => ({ type: "Shipped", data: { order: `other-${n}` } }));
  for (const from of [0, 700, 1_400]) await app.store.append("stock", "o", others(from), { expectedVersion: "any" });
  await app.aggregate(Stock).execute("o", "ship", { order: "last" });
  await app.close();
  const next = memoryApp(tapped.log);
  await (await next.workflow(Checkout)).waitFor(position);
  expect((await typesOf(next, "stock", "o")).filter((type) => type === "Reserved")).toHaveLength(1);
});

test.each(range(1, 7))("write %i of a former owner, arriving after its successor's, changes nothing", async (nth) => {
  const { log, tap } = tappedLog();
  const [former, app] = [inMemory({ log, logger: recordingLogger() }), memoryApp(log)];
  const [held, release, landed] = [gate(), gate(), gate()];
  onTestFinished(() => release.open());
  await place(app, "o", 0);
  let writes = 0;
  tap.around = async (_entry, append) => {
    if (++writes !== nth) return append();
    held.open();
    await release.opened;
    return append().finally(landed.open);
  };
  await former.workflow(Checkout);
  await held.opened;
  await former.close({ timeoutMs: 20 });
  const checkout = await app.workflow(Checkout);
  await eventually(async () => expect((await checkout.load("o")).version).toBe(4));
  const end = await log.lastSequence({});
  release.open();
  await landed.opened;
  expect(await log.lastSequence({})).toBe(end);
  expect(await typesOf(app, "stock", "o")).toEqual(["Reserved", "Released"]);
});

test.each([
  ["UNAVAILABLE", undefined],
  ["MISCONFIGURED", undefined],
  ["UNAUTHORIZED", undefined],
  ["LIMIT_EXCEEDED", { err_code: 10002 }],
])("a command that the storage fails with %s is retried, and never reaches onError", async (code, cause) => {
  const { log, tap } = tappedLog();
  const [app, blamed] = [memoryApp(log), []];
  let failures = 1;
  tap.around = async (entry, append) => {
    if (entry.aggregateType === "stock" && failures-- > 0) throw new ContrailError(code, "Not now.", { cause });
    return append();
  };
  const onError = ({ error }) => blamed.push(error) && "skip";
  const checkout = await app.workflow(Checkout, { onError, clock: manualClock() });
  await checkout.waitFor(await place(app, "o", MINUTE));
  expect([blamed, await typesOf(app, "stock", "o")]).toEqual([[], ["Reserved"]]);
});

test("a step that a crash left half done is finished by a version that no longer follows its event", async () => {
  const tapped = tappedLog();
  const app = memoryApp(tapped.log);
  const First = scripted(({ execute }) => execute(Pad, "out", "note", "done"));
  await tell(app, "go");
  await crashing(tapped, First, {}, 1, true);
  await app.workflow(scripted(null, { version: 2, on: { Closed: (state) => state } }));
  await eventually(async () => expect(await notesOf(app)).toEqual(["done"]));
});
