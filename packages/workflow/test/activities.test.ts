import { defineActivity, defineWorkflow, memoryLog, reject } from "contrail-es";
import { expect, test } from "vitest";
import { z } from "zod";
import { newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { activity, caller, SECOND, start, untilAborted } from "./calling.js";
import { down, eventually, gate, MINUTE, memoryApp, notesOf, Pad, range, tappedLog } from "./fixtures.js";

const fail = () => Promise.reject(new Error("no connection"));

test("a chain of calls takes one commit for each, and its result can be awaited", async () => {
  const [Next] = activity((count) => count + 1);
  const onResult = {
    charge(_state, count, { call, end }) {
      if (count < 3) call(Next, count);
      else end();
      return count;
    },
  };
  const { workflow, note, stepsOf } = await start(caller([Next], { act: ({ call }) => call(Next, 0), onResult }));
  const result = workflow.result("a");
  await note("a");
  expect(await result).toEqual({ state: 3, status: "ended", version: 4, timers: {} });
  expect((await stepsOf("a")).map(({ type, schemaVersion }) => `${type} ${schemaVersion}`)).toEqual([
    "EventHandled 2",
    ...Array(3).fill("CallSucceeded 2"),
  ]);
});

test("every attempt has one key and the stored input, and the last failure comes back", async () => {
  const input = z.object({ nonce: z.number().default(Math.random), at: z.date() });
  const [Charge, seen] = activity(fail, { input, attempts: 3 });
  const { clock, note, stateOf } = await start(caller([Charge], { act: ({ call, now }) => call(Charge, { at: now }) }));
  await note("a");
  await clock.advance(249);
  expect(seen).toHaveLength(1);
  await clock.advance(MINUTE);
  expect(seen.map(({ attempt }) => attempt)).toEqual([1, 2, 3]);
  expect(new Set(seen.map(({ idempotencyKey, input }) => `${idempotencyKey} ${input.nonce} ${+input.at}`)).size).toBe(
    1,
  );
  expect(await stateOf("a")).toEqual([
    { kind: "failed", mayHaveTakenEffect: true, attempts: 3, message: "no connection" },
  ]);
});

test.each([
  ["thrown", () => Promise.reject(reject("declined", { code: 51n })), 1, false],
  ["returned", () => reject("declined", { code: 51n }), 1, false],
  [
    "given after an error",
    (_input, { attempt }) => (attempt === 1 ? fail() : reject("declined", { code: 51n })),
    2,
    true,
  ],
])("a rejection that is %s is final, and says whether anything may have happened", async (_how, run, attempts, may) => {
  const [Charge, seen] = activity(run);
  const { clock, note, stateOf } = await start(caller([Charge]));
  await note("a");
  await clock.advance(MINUTE);
  expect(seen).toHaveLength(attempts);
  expect(await stateOf("a")).toMatchObject([
    { kind: "rejected", reason: "declined", details: { code: 51n }, attempts, mayHaveTakenEffect: may },
  ]);
});

test("the rejection of a command that an activity sent does not say that the activity had no effect", async () => {
  const app = memoryApp();
  await app.aggregate(Pad).execute("out", "close", null);
  const [Charge] = activity(() => app.aggregate(Pad).execute("out", "note", "charged"));
  const { note, stateOf } = await start(caller([Charge]), { app });
  await note("a");
  expect(await stateOf("a")).toMatchObject([{ kind: "rejected", reason: "closed", mayHaveTakenEffect: true }]);
});

test("an attempt that times out is aborted and repeated, and its late result is ignored", async () => {
  const late = gate();
  const [Charge, seen] = activity(() => late.opened, { attempts: 2, timeoutMs: SECOND });
  const { clock, note, stateOf } = await start(caller([Charge]));
  await note("a");
  await clock.advance(MINUTE);
  late.open("too late");
  await clock.advance(MINUTE);
  expect(seen.map(({ signal }) => signal.reason.code)).toEqual(["TIMEOUT", "TIMEOUT"]);
  expect(await stateOf("a")).toMatchObject([{ kind: "timeout", attempts: 2, mayHaveTakenEffect: true }]);
});

test.each([
  ["does not fit its schema", 7, z.string(), /output of charge is invalid/],
  ["cannot be stored", { run() {} }, z.any(), /output of charge/],
  ["is too large", "x".repeat(2_000_000), z.any(), /too large/],
])("an output that %s is a final failure, and no reason to call again", async (_how, value, output, message) => {
  const [Charge, seen] = activity(() => value, { output });
  const { clock, note, stateOf } = await start(caller([Charge]));
  await note("a");
  await clock.advance(MINUTE);
  expect(seen).toHaveLength(1);
  expect(await stateOf("a")).toMatchObject([
    { kind: "invalid-output", mayHaveTakenEffect: true, message: expect.stringMatching(message) },
  ]);
});

test("an output that fits in a commit only by itself still reaches the state", async () => {
  const [Charge] = activity(() => "x".repeat(700_000));
  const { note, stateOf } = await start(caller([Charge]));
  await note("a");
  await eventually(async () => expect((await stateOf("a"))[0]).toHaveLength(700_000));
});

test("calls that are open at once answer in any order, each with its id and input", async () => {
  const gates = { x: gate(), y: gate() };
  const [Charge, seen] = activity((name) => gates[name].opened);
  const ids = {};
  const act = ({ call }) => Object.assign(ids, { x: call(Charge, "x"), y: call(Charge, "y") });
  const onResult = { charge: (state, output, { callId, input }) => [...state, [output, callId, input]] };
  const { app, stateOf } = await start(caller([Charge], { act, onResult }));
  await app.aggregate(Pad).execute("a", "note", "");
  gates.y.open(2);
  await eventually(async () => expect(await stateOf("a")).toHaveLength(1));
  gates.x.open(1);
  await eventually(async () =>
    expect(await stateOf("a")).toEqual([
      [2, ids.y, "y"],
      [1, ids.x, "x"],
    ]),
  );
  expect(seen.map(({ idempotencyKey }) => z.uuid().parse(idempotencyKey))).toEqual([ids.x, ids.y]);
});

test("a slow activity runs within its concurrency, and holds up no other activity, event or timer", async () => {
  const slow = gate();
  let [running, most] = [0, 0];
  const run = async () => {
    most = Math.max(most, ++running);
    await slow.opened;
    running--;
    return "slow";
  };
  const [Slow, seen] = activity(run, { concurrency: 2 });
  const [Fast] = activity(() => "fast", { name: "mail" });
  function act({ call, setTimer }, text) {
    call(text === "slow" ? Slow : Fast, null);
    if (text === "fast") setTimer("ring", SECOND);
  }
  const { app, clock, note, stateOf } = await start(caller([Slow, Fast], { act }));
  const keys = range(1, 9).map(String);
  await Promise.all(keys.map((key) => app.aggregate(Pad).execute(key, "note", "slow")));
  await note("1", "fast");
  await clock.advance(SECOND);
  expect([await stateOf("1"), seen.length]).toEqual([["fast", "ring"], 2]);
  slow.open();
  for (const key of keys) await eventually(async () => expect(await stateOf(key)).toContain("slow"));
  expect([most, seen.length]).toEqual([2, 9]);
});

test("a call starts once its step's commands have succeeded, and a rejection drops it", async () => {
  const app = memoryApp();
  const [Charge, seen] = activity(() => notesOf(app));
  function act({ call, execute }, text) {
    call(Charge, text);
    execute(Pad, "out", "note", text);
  }
  const { clock, note, stateOf } = await start(caller([Charge], { act }), { app });
  await note("a", "first");
  await app.aggregate(Pad).execute("out", "close", null);
  await note("a", "second");
  await clock.advance(MINUTE);
  expect([await stateOf("a"), seen.length]).toEqual([[["first"]], 1]);
});

test("an outcome whose handler throws is kept for the fixed code, while timers go on", async () => {
  const [Charge, seen] = activity(() => "receipt");
  const log = memoryLog();
  const act = ({ call, setTimer }) => [call(Charge, null), setTimer("ring", SECOND)];
  const broken = await start(caller([Charge], { act, onResult: { charge: () => JSON.parse("{") } }), {
    app: memoryApp(log),
  });
  await broken.note("a");
  await broken.clock.advance(SECOND + 50);
  expect((await broken.workflow.status()).lastError.message).toMatch(/JSON/);
  await broken.app.close();
  const { stateOf } = await start(caller([Charge], { act }), { app: memoryApp(log) });
  await eventually(async () => expect(await stateOf("a")).toEqual(["ring", "receipt"]));
  expect(seen).toHaveLength(1);
});

test("a result outlasts an outage of the log, and is delivered once", async () => {
  const { log, tap } = tappedLog();
  let failures = 0;
  const [Charge, seen] = activity(() => {
    // The last failure stores the step, and only loses the answer.
    tap.around = async (_entry, append) => {
      if (++failures > 3) return append();
      if (failures === 3) await append();
      throw down();
    };
    return "receipt";
  });
  const { clock, note, stateOf } = await start(caller([Charge]), { app: memoryApp(log) });
  await note("a");
  await clock.advance(10 * SECOND);
  expect([await stateOf("a"), seen.length, failures]).toEqual([["receipt"], 1, 3]);
});

test("a graceful close spends no attempt, and a pause between attempts survives it", async () => {
  const namespace = newNamespace();
  const runs = [untilAborted, fail, () => "receipt"];
  const [Charge, seen] = activity((...given) => runs.shift()(...given), {
    attempts: 2,
    backoff: { firstDelayMs: MINUTE },
  });
  const first = await start(caller([Charge]), { app: await openApp({ namespace }) });
  await first.note("a");
  await first.app.close();
  const second = await start(caller([Charge]), { app: await openApp({ namespace }) });
  await eventually(async () => expect((await second.stepsOf("a")).at(-1).type).toBe("AttemptFailed"));
  await second.app.close();
  const { clock, stateOf } = await start(caller([Charge]), { app: await openApp({ namespace }) });
  await clock.advance(10 * SECOND);
  expect(seen).toHaveLength(2);
  await eventually(async () => {
    await clock.advance(MINUTE);
    expect(await stateOf("a")).toEqual(["receipt"]);
  });
  expect(seen.map(({ attempt }) => attempt)).toEqual([1, 1, 2]);
});

test("a reset or a lost checkpoint calls nothing again", async () => {
  const [Charge, seen] = activity(() => "receipt");
  const { app, workflow, note } = await start(caller([Charge]));
  await note("a");
  await workflow.reset();
  await note("b");
  await workflow.stop();
  await app.subscriptions.drop("caller");
  const again = await start(caller([Charge]), { app });
  await again.note("c");
  expect(await Promise.all(["a", "b", "c"].map(again.stateOf))).toEqual(Array(3).fill(["receipt"]));
  expect(seen).toHaveLength(3);
});

test("a test can replace an activity", async () => {
  const [Charge, seen] = activity(fail);
  const { app, note, stateOf } = await start(caller([Charge]), { activities: { charge: (text) => `${text}!` } });
  await note("a", "paid");
  expect([await stateOf("a"), seen]).toEqual([["paid!"], []]);
  await expect(app.workflow(caller([Charge]), { activities: { chrage() {} } })).rejects.toThrow(/no activity "chrage"/);
});

test("a failure with no onFailure is logged as an error", async () => {
  const logger = recordingLogger();
  const [Charge] = activity(fail, { attempts: 1 });
  const { note } = await start(caller([Charge], { onFailure: {} }), { app: memoryApp(memoryLog(), logger) });
  await note("a");
  expect(logger.lines).toContainEqual(expect.stringMatching(/^error: .*no connection.*no onFailure/));
});

test("a dead letter's call is made when it is retried, and the calls of later steps are not made again", async () => {
  const [Charge, seen] = activity((text) => text);
  let isBroken = true;
  const act = ({ call }, text) => (isBroken && text === "first" ? JSON.parse("{") : call(Charge, text));
  const { workflow, clock, note, stateOf } = await start(caller([Charge], { act }), { onError: () => "park" });
  await note("a", "first");
  await note("a", "second");
  isBroken = false;
  const [letter] = await workflow.deadLetters.list();
  expect(await workflow.deadLetters.retry(letter.id)).toBe(true);
  await clock.advance(0);
  expect([await stateOf("a"), seen.length]).toEqual([["second", "first"], 2]);
});

test("mistakes in a definition or a call are refused by name", async () => {
  const [Charge] = activity(fail, { input: z.number() });
  const [Other] = activity(fail, { name: "other" });
  const spec = { name: "a", input: z.any(), output: z.any(), run() {} };
  expect(() => defineActivity({ ...spec, attempts: 0 })).toThrow(/attempts/);
  expect(() => defineActivity({ ...spec, retries: 1 })).toThrow(/retries/);
  expect(() => defineActivity({ ...spec, output: undefined })).toThrow(/output of a/);
  expect(() => caller([Charge], { onResult: { other() {} } })).toThrow(/onResult has "other"/);
  expect(() => caller([Charge, Charge])).toThrow(/two with one name/);
  expect(() => defineWorkflow({ name: "a", from: [Pad], key() {}, initial() {}, on: {}, activities: [spec] })).toThrow(
    /defineActivity/,
  );
  const errors = [];
  const act = ({ call }, text) => (text === "other" ? call(Other, 1) : call(Charge, text));
  const { note } = await start(caller([Charge], { act }), {
    onError: ({ error }) => errors.push(error.message) && "skip",
  });
  await note("a", "other");
  await note("a", "text");
  expect(errors).toEqual([
    expect.stringMatching(/add that to its "activities"/),
    expect.stringMatching(/input of charge is invalid/),
  ]);
});
