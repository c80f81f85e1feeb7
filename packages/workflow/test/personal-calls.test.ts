import { randomBytes } from "node:crypto";
import { defineAggregate, inMemory, isForgotten, memoryLog, personal, reject } from "contrail-es";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { collect, recordingLogger } from "../../../test/support/apps.js";
import { activity, caller, start } from "./calling.js";
import { eventually, gate, MINUTE } from "./fixtures.js";

const EMAIL = "ada@example.com";
const Address = z.object({ email: z.string() });

async function startSealed(definition, options) {
  const [log, logger] = [memoryLog(), recordingLogger()];
  const app = inMemory({ log, logger, encryption: { masterKey: randomBytes(32) } });
  onTestFinished(() => app.close());
  const written = async () =>
    JSON.stringify([await collect(log.scan({ after: 0, through: await log.lastSequence() }, {})), logger.lines]);
  return { ...(await start(definition, { app, ...options })), written };
}

const mailing = (Mail, more) =>
  caller([Mail], { act: ({ call, key }) => call(Mail, { email: EMAIL }, { subject: key }), ...more });

test("a call's input, output and errors are never stored or logged readable, and leave the state when forgotten", async () => {
  const runs = [() => Promise.reject(new Error(EMAIL)), (input) => input, () => reject("bounced", EMAIL)];
  const [Mail] = activity((input) => runs.shift()(input), { output: personal(Address, { fields: ["email"] }) });
  const { app, clock, note, stateOf, written } = await startSealed(mailing(Mail));
  await note("a");
  await clock.advance(MINUTE);
  await note("a");
  expect(await stateOf("a")).toMatchObject([{ email: EMAIL }, { kind: "rejected", details: EMAIL }]);
  expect(await written()).not.toMatch(/ada@|bounced/);
  await app.forget("a");
  const [output, failure] = await stateOf("a");
  expect([isForgotten(output), isForgotten(output.email)]).toEqual([true, true]);
  expect(failure).toEqual({ kind: "rejected", attempts: 1, mayHaveTakenEffect: false, message: expect.any(String) });
});

test("a call whose input is forgotten between attempts fails for good", async () => {
  const [Mail, seen] = activity(() => Promise.reject(new Error("busy")));
  const { app, clock, note, stateOf } = await startSealed(mailing(Mail));
  await note("a");
  await app.forget("a");
  await clock.advance(MINUTE);
  expect(await stateOf("a")).toMatchObject([{ kind: "forgotten", attempts: 1, mayHaveTakenEffect: true }]);
  expect(seen).toHaveLength(1);
});

test("an output that comes after its subject was forgotten is not kept under a new key", async () => {
  const sent = gate();
  const [Mail] = activity(() => sent.opened, { input: Address });
  const onResult = {
    charge(state, output, { call, key }) {
      call(Mail, { email: output.email }, { subject: key });
      return [...state, isForgotten(output)];
    },
  };
  const { app, note, stateOf } = await startSealed(mailing(Mail, { onResult }));
  await note("a");
  await app.forget("a");
  sent.open({ email: EMAIL });
  await eventually(async () =>
    expect(await stateOf("a")).toMatchObject([true, { kind: "forgotten", mayHaveTakenEffect: false }]),
  );
});

test("an instance still loads if its handler cannot cope with a forgotten output, and a call keeps its id", async () => {
  const [Mail, seen] = activity((input) => input);
  const on = { Noted: (state, _event, { call, key }) => [...state, call(Mail, { email: EMAIL }, { subject: key })] };
  const onResult = { charge: (state, { email }) => [...state, email.toUpperCase()] };
  const { app, note, stateOf } = await startSealed(mailing(Mail, { on, onResult }));
  await note("a");
  await app.forget("a");
  expect(await stateOf("a")).toEqual([seen[0].idempotencyKey]);
});

test("a call needs a subject in an instance with personal data, or with a personal schema", async () => {
  const Person = defineAggregate({
    name: "person",
    events: { Joined: personal(Address, { fields: ["email"] }) },
    commands: { join: Address },
    initial: () => ({}),
    evolve: { Joined: (state) => state },
    decide: { join: (_state, data) => [{ type: "Joined", data }] },
  });
  const errors = [];
  const onError = ({ error }) => errors.push(error.message) && "skip";
  const [Plain] = activity(() => {});
  const on = { Joined: (state, { data }, { call }) => call(Plain, data) && state };
  const { app, workflow } = await startSealed(caller([Plain], { from: [Person], on }), { onError });
  await workflow.waitFor((await app.aggregate(Person).execute("a", "join", { email: EMAIL })).position);
  const [Marked] = activity(() => {}, { input: personal(Address, { fields: ["email"] }) });
  await (await startSealed(caller([Marked], { act: ({ call }) => call(Marked, { email: EMAIL }) }), { onError })).note(
    "a",
  );
  await (await start(mailing(Plain), { onError })).note("a");
  expect(errors).toEqual([
    expect.stringMatching(/needs a subject. The instance has met personal data/),
    expect.stringMatching(/needs a subject. Its schema has personal fields/),
    expect.stringMatching(/encryption/),
  ]);
});
