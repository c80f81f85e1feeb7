import { randomBytes } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { inMemory, memoryLog } from "contrail-es";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { activity, caller, SECOND, start } from "./calling.js";
import { down, eventually, gate, MINUTE, memoryApp, Pad, range, reaches, tappedLog } from "./fixtures.js";

const isStep = ({ aggregateType }) => aggregateType === "$workflow:caller";
const failOnce = (input, { attempt }) => (attempt === 1 ? Promise.reject(new Error("busy")) : input);
const slowly = { firstDelayMs: MINUTE, maxDelayMs: MINUTE };

test("a call is retried while another instance's event blocks the partition, also after a takeover", async () => {
  const log = memoryLog();
  const [Charge] = activity((text, { attempt }) => (attempt < 3 ? JSON.parse("{") : text), { backoff: slowly });
  const Caller = caller([Charge], { act: ({ call }, text) => (text === "bad" ? JSON.parse("{") : call(Charge, text)) });
  const { app, clock, workflow, note, stepsOf } = await start(Caller, { app: memoryApp(log) });
  await note("a", "paid");
  await app.aggregate(Pad).execute("b", "note", "bad");
  await reaches(workflow, "blocked");
  // A pause is jittered between 15 and 60 seconds, so steps of 10 stop between the second attempt and the third.
  const attempts = async () => (await stepsOf("a")).at(-1).data.calls[0].attempts;
  for (let steps = 0; steps < 6 && (await attempts()) === 1; steps++) await clock.advance(10 * SECOND);
  expect(await attempts()).toBe(2);
  await app.close();
  const { stateOf } = await start(Caller, { app: memoryApp(log), clock });
  await eventually(async () => {
    await clock.advance(MINUTE);
    expect(await stateOf("a")).toEqual(["paid"]);
  });
});

test("a timer and an outcome whose handlers both throw each keep their pause", async () => {
  let runs = 0;
  const fail = () => JSON.parse(`{${runs++}`);
  const [Charge] = activity(() => "receipt");
  const act = ({ call, setTimer }) => [call(Charge, null), setTimer("ring", 0)];
  const Caller = caller([Charge], { act, onResult: { charge: fail }, onTimer: { ring: fail } });
  const { clock, note } = await start(Caller, { backoff: slowly });
  await note("a");
  const before = runs;
  await clock.advance(SECOND);
  expect(runs).toBe(before);
  await clock.advance(MINUTE);
  expect(runs).toBeGreaterThanOrEqual(before + 2);
});

test("a close while the step for an event is being stored spends no attempt", async () => {
  const { log, tap } = tappedLog();
  const [writing, written] = [gate(), gate()];
  tap.around = async (entry, append) => {
    if (!isStep(entry)) return append();
    writing.open();
    await written.opened;
    // The write that gives the attempt back must outlast what else a closing partition does.
    for (const _ of range(1, 20)) await setImmediate();
    return append();
  };
  const [Charge] = activity(() => "receipt", { attempts: 1 });
  const { app } = await start(caller([Charge]), { app: memoryApp(log) });
  await app.aggregate(Pad).execute("a", "note", "x");
  await writing.opened;
  const closed = app.close();
  await setImmediate();
  written.open();
  await closed;
  const { stepsOf, stateOf } = await start(caller([Charge]), { app: memoryApp(log) });
  expect((await stepsOf("a"))[1]?.type).toBe("AttemptInterrupted");
  await eventually(async () => expect(await stateOf("a")).toEqual(["receipt"]));
});

test("an attempt whose record was stored but never confirmed does not count, since it did not run", async () => {
  const { log, tap } = tappedLog();
  let losses = 2;
  tap.around = async (entry, append) => {
    const stored = await append();
    return isStep(entry) && losses-- > 0 ? Promise.reject(down()) : stored;
  };
  const [Charge, seen] = activity(() => "receipt", { attempts: 1 });
  const { app, clock, stateOf } = await start(caller([Charge]), { app: memoryApp(log) });
  await app.aggregate(Pad).execute("a", "note", "x");
  await eventually(async () => {
    await clock.advance(SECOND);
    expect(await stateOf("a")).toHaveLength(1);
  });
  expect([await stateOf("a"), seen.length]).toEqual([["receipt"], 1]);
});

test("a call runs out of attempts, though the state leaves no room for its errors", async () => {
  const log = memoryLog();
  const [Charge, seen] = activity(() => Promise.reject(new Error("€".repeat(5_000))), { attempts: 2 });
  const initial = () => "x".repeat(log.maxBodyBytes - 5_000);
  const onFailure = { charge: (state, { kind }) => kind + state };
  const { clock, note, stateOf } = await start(caller([Charge], { initial, onFailure }), { app: memoryApp(log) });
  await note("a");
  await clock.advance(SECOND);
  expect([(await stateOf("a")).slice(0, 7), seen.length]).toEqual(["failedx", 2]);
});

test("an instance may not have more than 1,000 open calls", async () => {
  const [Charge, seen] = activity(() => {});
  const errors = [];
  const act = ({ call }) => range(1, 1_001).map((index) => call(Charge, index));
  const { note } = await start(caller([Charge], { act }), { onError: ({ error }) => errors.push(error) && "skip" });
  await note("a");
  expect([errors, seen]).toMatchObject([
    [{ code: "LIMIT_EXCEEDED", message: expect.stringMatching(/open calls/) }],
    [],
  ]);
});

test.each([
  ["the same", () => 1, true],
  ["other", (state) => state.length, false],
])("a dead letter's retry compares later calls after their defaults (%s input)", async (_, centsOf, isRetried) => {
  const input = z.object({ cents: z.number(), currency: z.string().default("EUR") });
  const [Charge] = activity(failOnce, { input });
  let isBroken = true;
  const Noted = (state, { data }, { call }) => {
    if (data === "second") call(Charge, { cents: centsOf(state) });
    else if (isBroken) JSON.parse("{");
    return [...state, data];
  };
  const { workflow, note } = await start(caller([Charge], { on: { Noted } }), { onError: () => "park" });
  await note("a", "first");
  await note("a", "second");
  isBroken = false;
  const [letter] = await workflow.deadLetters.list();
  expect(await workflow.deadLetters.retry(letter.id)).toBe(isRetried);
});

test("an instance whose state has lost a payment to forget does not charge again, and says why", async () => {
  const app = inMemory({ encryption: { masterKey: randomBytes(32) } });
  onTestFinished(() => app.close());
  const [Charge, seen] = activity(() => ({ card: "4242" }));
  const Noted = (state, _event, { call, key }) => {
    if (state.length === 0) call(Charge, null, { subject: key });
    return state;
  };
  const onResult = { charge: (_state, { card }) => [card.slice(-2)] };
  const { workflow, note } = await start(caller([Charge], { on: { Noted }, onResult }), { app, onError: () => "park" });
  await note("a");
  await app.forget("a");
  await note("a");
  expect(seen).toHaveLength(1);
  expect(JSON.stringify(await workflow.deadLetters.list())).toMatch(/outcome of charge throws.*isForgotten/);
});

test("an onCancel that throws is retried, and the instance's calls go on meanwhile", async () => {
  const [Charge] = activity(failOnce);
  let isBroken = true;
  const onCancel = (state) => (isBroken ? JSON.parse("{") : [...state, "cancelled"]);
  const { clock, workflow, note, stateOf } = await start(caller([Charge], { onCancel }));
  await note("a", "paid");
  const cancelled = workflow.cancel("a");
  await eventually(async () => expect((await workflow.status()).lastError?.message).toMatch(/JSON/));
  await clock.advance(SECOND);
  isBroken = false;
  await clock.advance(SECOND);
  expect([await cancelled, await stateOf("a")]).toEqual([true, ["paid", "cancelled"]]);
});
