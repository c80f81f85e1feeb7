import { randomBytes } from "node:crypto";
import { ContrailError, defineAggregate, defineWorkflow, inMemory, personal } from "contrail-es";
import { manualClock } from "contrail-es/testing";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { collect, recordingLogger } from "../../../test/support/apps.js";
import { gate, memoryApp, notesOf, Pad, reaches, scripted, tell } from "./fixtures.js";

const Text = z.object({ text: z.string() });

/** A workflow that has heard these texts, and has parked those that start with "bad". */
async function parked(texts, act, Said = Text) {
  const Mouth = defineAggregate({
    name: "mouth",
    events: { Said },
    commands: { say: Text },
    initial: () => ({}),
    evolve: { Said: (state) => state },
    decide: { say: (_state, data) => [{ type: "Said", data }] },
  });
  let broken = true;
  const Ear = defineWorkflow({
    name: "ear",
    from: [Mouth],
    to: [Pad],
    key: () => "k",
    initial: () => [],
    on: {
      Said(heard, { data: { text } }, actions) {
        if (broken && text.startsWith("bad")) throw new Error("not yet");
        act(actions, text, heard);
        return [...heard, text];
      },
    },
    onTimer: { a: (heard) => [...heard, "rang"] },
  });
  const app = inMemory({ encryption: { masterKey: randomBytes(32) }, logger: recordingLogger() });
  onTestFinished(() => app.close());
  const clock = manualClock();
  const ear = await app.workflow(Ear, { onError: () => "park", clock });
  const say = async (text) => ear.waitFor((await app.aggregate(Mouth).execute("m", "say", { text })).position);
  for (const text of texts) await say(text);
  broken = false;
  return { app, ear, clock, say, ids: (await ear.deadLetters.list()).map(({ id }) => id) };
}

test.each([
  ["stores its state", Text],
  ["has personal data", personal(Text, { fields: ["text"] })],
])("retries give the state and timers of log order to an instance that %s", async (_, Said) => {
  const act = ({ execute, setTimer, cancelTimer }, text) => {
    execute(Pad, "out", "note", text);
    if (text.startsWith("bad")) setTimer("a", 1_000);
    else cancelTimer("a");
  };
  const { app, ear, say, ids } = await parked(["one", "bad1", "bad2", "two", "bad3", "three"], act, Said);
  for (const at of [1, 2, 0]) expect(await ear.deadLetters.retry(ids[at])).toBe(true);
  expect((await ear.load("k")).timers).toEqual({});
  await say("four");
  expect((await ear.load("k")).state).toEqual(["one", "bad1", "bad2", "two", "bad3", "three", "four"]);
  expect(await notesOf(app)).toEqual(["one", "two", "three", "bad2", "bad3", "bad1", "four"]);
});

test("a retry that changes the order in which a state is recomputed has a schema version that the first release refuses", async () => {
  const { app, ear, ids } = await parked(["bad", "good"], () => {}, personal(Text, { fields: ["text"] }));
  await ear.deadLetters.retry(ids[0]);
  const steps = await collect(app.store.read("$workflow:ear", "k"));
  expect(steps.map(({ schemaVersion }) => schemaVersion)).toEqual([1, 2]);
});

test("a retry is refused if a later step would have sent other commands, unless it may be out of order", async () => {
  const { app, ear, ids } = await parked(["bad", "good"], ({ execute }, text, heard) =>
    execute(Pad, "out", "note", `${text} after ${heard.length}`),
  );
  expect(await ear.deadLetters.retry(ids[0])).toBe(false);
  expect((await ear.deadLetters.list())[0].error).toMatch(/refused.*step 1 .* would have sent other commands/);
  expect(await notesOf(app)).toEqual(["good after 0"]);
  expect(await ear.deadLetters.retry(ids[0], { outOfOrder: true })).toBe(true);
  expect(await notesOf(app)).toEqual(["good after 0", "bad after 1"]);
});

test.each([
  ["is refused if it would have cancelled", "a", false, ["set", "rang"]],
  ["goes before", undefined, true, ["set", "bad", "rang"]],
])("a retry %s a timer that has fired since", async (_, cancelled, handled, state) => {
  const act = ({ setTimer, cancelTimer }, text) =>
    text === "set" ? setTimer("a", 5) : cancelled && cancelTimer(cancelled);
  const { ear, clock, ids } = await parked(["set", "bad"], act);
  await clock.advance(5);
  expect([await ear.deadLetters.retry(ids[0]), (await ear.load("k")).state]).toEqual([handled, state]);
});

const target = (schema, run) =>
  defineAggregate({
    name: "target",
    events: {},
    commands: { run: schema },
    initial: () => ({}),
    evolve: {},
    decide: { run },
  });
const sendingTo = (Target) => scripted(({ execute }) => execute(Target, "t", "run", null), { to: [Target] });

test("a decide that throws what looks like an outage goes to onError", async () => {
  const Target = target(z.null(), () => {
    throw new ContrailError("UNAVAILABLE", "Not really.");
  });
  const app = memoryApp();
  const script = await app.workflow(sendingTo(Target), { onError: () => "park", clock: manualClock() });
  await script.waitFor(await tell(app, "go"));
  expect(await script.deadLetters.list()).toMatchObject([{ error: "Not really." }]);
});

test("a command's schema that does not return shows in the status", async () => {
  const held = gate();
  const Target = target(
    z.null().refine(() => held.opened),
    () => [],
  );
  const app = inMemory({ timeoutMs: 200, logger: recordingLogger() });
  onTestFinished(() => app.close());
  const script = await app.workflow(sendingTo(Target));
  await tell(app, "go");
  expect((await reaches(script, "blocked")).lastError.message).toMatch(/schema of target.run.*has not returned/);
  held.open(true);
  await reaches(script, "running");
});
