import { randomBytes } from "node:crypto";
import { defineAggregate, defineWorkflow, isForgotten, personal, reject } from "contrail-es";
import { manualClock } from "contrail-es/testing";
import { expect, test } from "vitest";
import { z } from "zod";
import { collect, newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { operator } from "../../subscription/test/fixtures.js";
import { scripted, tell } from "./fixtures.js";

const Address = z.object({ email: z.string() });
const Person = defineAggregate({
  name: "person",
  events: {
    Invited: z.null(),
    Joined: personal(Address, { fields: ["email"] }),
    Mailed: personal(Address, { fields: ["email"] }),
  },
  commands: { invite: z.null(), join: Address, mail: Address, refuse: Address },
  initial: () => ({}),
  evolve: { Invited: (state) => state, Joined: (state) => state, Mailed: (state) => state },
  decide: {
    invite: (_state, data) => [{ type: "Invited", data }],
    join: (_state, data) => [{ type: "Joined", data }],
    mail: (_state, data) => [{ type: "Mailed", data }],
    refuse: (_state, data) => reject("refused", data),
  },
});

const Welcome = defineWorkflow({
  name: "welcome",
  from: [Person],
  to: [Person],
  key: ({ aggregateId }) => aggregateId,
  initial: () => ({ heard: [] }),
  on: {
    Invited: ({ heard }) => ({ heard: [...heard, "invited"] }),
    Joined({ heard }, { data: { email } }, { key, execute, setTimer }) {
      if (key === "broken") throw new Error(`cannot greet ${email}`);
      setTimer("remind", 100);
      if (isForgotten(email)) return { heard: [...heard, "joined"] };
      execute(Person, key, "mail", { email });
      execute(Person, key, "refuse", { email });
      return { heard: [...heard, "joined"], email };
    },
  },
  onTimer: {
    remind(state, { key, execute }) {
      if (state.email) execute(Person, key, "mail", { email: state.email });
      return state;
    },
  },
  onRejected: (state, { reason, details }) => ({ ...state, heard: [...state.heard, details ?? reason] }),
});

async function everythingStored(namespace) {
  const { manager } = await operator();
  const texts = [];
  for await (const { config, state } of manager.streams.list()) {
    if (!config.name.endsWith(namespace)) continue;
    for (let seq = state.first_seq; seq <= state.last_seq; seq++) {
      const message = await manager.streams.getMessage(config.name, { seq }).catch(() => null);
      if (message) texts.push(message.subject, message.string());
    }
  }
  return texts.join("\n");
}

test("an instance works with personal data, stores none of it, and loses it when the person is forgotten", async () => {
  const [namespace, clock, logger] = [newNamespace(), manualClock(), recordingLogger()];
  const app = await openApp({ namespace, logger, encryption: { masterKey: randomBytes(32), cacheMs: 100 } });
  const welcome = await app.workflow(Welcome, { clock, onError: () => "park" });
  const people = app.aggregate(Person);
  for (const id of ["gone", "kept", "broken"]) {
    await people.execute(id, "invite", null);
    await welcome.waitFor((await people.execute(id, "join", { email: `${id}@secret.example` })).position);
  }
  const heard = ["invited", "joined", "refused"];
  expect((await welcome.load("gone")).state).toEqual({ heard, email: "gone@secret.example" });
  expect(await welcome.deadLetters.list()).toHaveLength(1);

  await app.forget("gone");
  await clock.advance(100);
  expect((await welcome.load("gone")).state).toEqual({ heard });
  const mailed = async (id) =>
    (await collect(people.read(id))).filter(({ type }) => type === "Mailed").map(({ data }) => data.email);
  expect(await mailed("kept")).toEqual(["kept@secret.example", "kept@secret.example"]);
  expect((await mailed("gone")).map(isForgotten)).toEqual([true]);

  const stored = await everythingStored(namespace);
  expect(stored).toContain("TimerFired");
  expect(stored + logger.lines.join()).not.toContain("secret");
});

test("the error of a command to an aggregate with personal fields is not quoted in a dead letter", async () => {
  const Careless = defineAggregate({
    name: "careless",
    events: { Joined: personal(Address, { fields: ["email"] }) },
    commands: { greet: z.null() },
    initial: () => ({}),
    evolve: { Joined: (state) => state },
    decide: {
      greet() {
        throw new Error("cannot greet ann@secret.example");
      },
    },
  });
  const app = await openApp({ encryption: { masterKey: randomBytes(32) } });
  const Script = scripted(({ execute }) => execute(Careless, "ann", "greet", null), { to: [Careless] });
  const script = await app.workflow(Script, { onError: () => "park" });
  await script.waitFor(await tell(app, "go"));
  expect(await script.deadLetters.list()).toMatchObject([
    { error: expect.stringMatching(/^greet of \S+ ?\S* failed. Its message is withheld[^@]*$/) },
  ]);
});

test("a target whose definition lacks the mark leaves no personal data in a step or a dead letter", async () => {
  const member = (Joined) =>
    defineAggregate({
      name: "member",
      events: { Joined },
      commands: { join: Address, refuse: z.null(), fail: z.null() },
      initial: () => ({ email: "nobody" }),
      evolve: { Joined: (_state, { data }) => data },
      decide: {
        join: (_state, data) => [{ type: "Joined", data }],
        refuse: (state) => reject("taken", state),
        fail({ email }) {
          throw new Error(`cannot reach ${email}`);
        },
      },
    });
  const options = { namespace: newNamespace(), encryption: { masterKey: randomBytes(32) } };
  const [newer, older, Unmarked] = [await openApp(options), await openApp(options), member(Address)];
  await newer
    .aggregate(member(personal(Address, { fields: ["email"] })))
    .execute("ada", "join", { email: "ada@example.com" });
  const act = ({ execute }, text) => execute(Unmarked, ...text.split(" "), null);
  const script = await older.workflow(scripted(act, { to: [Unmarked] }), { onError: () => "park" });
  for (const text of ["bob refuse", "ada refuse", "ada fail"]) await script.waitFor(await tell(older, text));
  const { state } = await script.load("in");
  expect(state.filter(({ reason }) => reason).map(({ details }) => details)).toEqual([{ email: "nobody" }, undefined]);
  expect(await script.deadLetters.list()).toMatchObject([{ error: expect.stringMatching(/^[^@]*withheld[^@]*$/) }]);
});
