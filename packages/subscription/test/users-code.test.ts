import { AsyncLocalStorage } from "node:async_hooks";
import { defineProjection, inMemory, memoryLog, reject } from "contrail-es";
import { manualClock } from "contrail-es/testing";
import { expect, onTestFinished, test } from "vitest";
import { Account } from "../../../test/support/account.js";
import { recordingLogger } from "../../../test/support/apps.js";
import { Pad, scripted, tell } from "../../workflow/test/fixtures.js";
import { deposit, eventually, failOn, follow, gate, memoryApp, reaches } from "./fixtures.js";

const Balances = (changes) =>
  defineProjection({
    name: "balances",
    from: [Account],
    key: ({ aggregateId }) => aggregateId,
    initial: () => ({ sum: 0 }),
    on: { Deposited: ({ sum }, { data }) => ({ sum: sum + data.amount }) },
    ...changes,
  });

test.each([
  ["a handler", "A handler", (hang) => ({ on: { Deposited: hang } })],
  ["a batch handler", "A handler", (hang) => ({ on: undefined, onBatch: hang })],
  ["middleware", "A handler", (hang) => ({ middleware: [hang] })],
  ["onError", "onError", (hang) => ({ on: { Deposited: () => failOn(1)(1) }, onError: hang })],
])(
  "%s that does not return shows in the log and in every process's status, until it does",
  async (_, what, options) => {
    const [log, logger, held] = [memoryLog(), recordingLogger(), gate()];
    const app = inMemory({ log, logger, timeoutMs: 200 });
    onTestFinished(() => app.close());
    await follow(
      app,
      options(() => held.opened),
    );
    const remote = memoryApp(log).subscriptions.get("audit");
    const [position] = await deposit(memoryApp(log), [1]);
    const message = expect.stringMatching(`${what} of subscription audit, at position ${position}, has not returned`);
    expect((await reaches(remote, "blocked")).lastError).toMatchObject({ code: "TIMEOUT", position, message });
    expect(logger.lines).toContainEqual(message);
    held.open("skip");
    await remote.waitFor(position);
    await reaches(remote, "running");
  },
);

test("no callback sees the async context of whoever started, resumed, retried, wrote or moved the clock", async () => {
  const [caller, seen, clock] = [new AsyncLocalStorage(), new Map(), manualClock()];
  const look = (where) => void seen.set(where, seen.get(where) ?? caller.getStore());
  let broken = true;
  await caller.run("admin", async () => {
    const app = memoryApp();
    const Deposited = () => {
      look(broken ? "handler" : "retry");
      caller.enterWith("an earlier event");
      if (broken) throw new Error("not yet");
    };
    const audit = await follow(app, { on: { Deposited }, onError: () => look("onError") ?? "park" });
    const view = await app.project(Balances({ initial: () => look("view") ?? { sum: 0 } }));
    const onTimer = { a: (state) => look("timer") ?? state };
    const script = await app.workflow(
      scripted(({ setTimer }) => look("workflow") ?? setTimer("a", 1), { onTimer }),
      { clock },
    );
    await audit.pause();
    await deposit(app, [1, 2]);
    await audit.resume();
    const position = await tell(app, "go");
    await Promise.all([audit, view, script].map((reader) => reader.waitFor(position)));
    await clock.advance(1);
    broken = false;
    await audit.deadLetters.retry((await audit.deadLetters.list())[0].id);
  });
  const places = ["handler", "onError", "retry", "view", "workflow", "timer"];
  expect(seen).toEqual(new Map(places.map((place) => [place, undefined])));
});

test.each([
  [{ on: { Deposited: () => {} } }, "on.Deposited of balances returned nothing"],
  [{ on: { Deposited: async (sum) => sum } }, "on.Deposited of balances returned a promise"],
  [{ on: { Deposited: () => reject("no") } }, "on.Deposited of balances returned a rejection"],
  [{ initial: async () => ({ sum: 0 }) }, "initial of balances returned a promise"],
  [{ key: () => Promise.reject(new Error("no")) }, "key of balances returned a promise"],
])("a projection's slip is reported by name, and stores nothing (%#)", async (changes, message) => {
  const app = memoryApp();
  const view = await app.project(Balances(changes));
  await deposit(app, [1]);
  expect((await reaches(view, "blocked")).lastError.message).toContain(message);
  expect((await view.list()).documents).toEqual([]);
});

test.each([
  [{ on: { Noted: () => {} } }, "on.Noted of script returned nothing"],
  [{ on: { Noted: () => reject("no") } }, "on.Noted of script returned a rejection"],
  [{ initial: async () => [] }, "initial of script returned a promise"],
  [{ key: () => Promise.reject(new Error("no")) }, "key of script returned a promise"],
])("a workflow's slip is reported by name, and stores nothing (%#)", async (changes, message) => {
  const app = memoryApp();
  const Script = scripted(({ execute }) => execute(Pad, "out", "note", "x"), changes);
  const script = await app.workflow(Script, { onError: () => "park" });
  const position = await tell(app, "go");
  await script.waitFor(position);
  expect((await script.deadLetters.list())[0].error).toContain(message);
  expect(await app.store.head()).toBe(position);
});

test("a subscription's handler that returns a rejection gets a warning", async () => {
  const logger = recordingLogger();
  const app = memoryApp(memoryLog(), logger);
  await follow(app, { on: { Deposited: () => reject("no") } });
  await deposit(app, [1]);
  await eventually(() =>
    expect(logger.lines).toContainEqual(expect.stringMatching(/warn: .*audit returned a rejection/)),
  );
});

test("a stuck handler shows in the status though its stop has given up on it", async () => {
  const [begun, held] = [gate(), gate()];
  const app = inMemory({ logger: recordingLogger(), timeoutMs: 200 });
  onTestFinished(() => app.close());
  const audit = await follow(app, {}, () => begun.open() ?? held.opened);
  await deposit(app, [1]);
  await begun.opened;
  await expect(audit.stop({ timeoutMs: 1 })).rejects.toMatchObject({ code: "TIMEOUT" });
  expect((await reaches(audit, "blocked")).lastError.message).toMatch(/has not returned/);
  held.open();
});

test("a handler that is stuck across a reset shows in the status until it returns", async () => {
  const [log, begun, held] = [memoryLog(), gate(), gate()];
  const app = inMemory({ log, logger: recordingLogger(), timeoutMs: 200 });
  onTestFinished(() => app.close());
  await follow(app, {}, () => begun.open() ?? held.opened);
  const remote = memoryApp(log).subscriptions.get("audit");
  const [position] = await deposit(memoryApp(log), [1]);
  await begun.opened;
  for (const to of ["beginning", "now"])
    await expect(remote.reset(to, { timeoutMs: 50 })).rejects.toThrow(/is recorded/);
  expect(await reaches(remote, "blocked")).toMatchObject({ position, lastError: { code: "TIMEOUT", position } });
  held.open();
  await reaches(remote, "running");
});
