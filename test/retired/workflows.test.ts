import { defineWorkflow, personal } from "contrail-es";
import { manualClock } from "contrail-es/testing";
import { expect, test } from "vitest";
import { down, gate, memoryApp, notesOf, Pad, quickly, tappedLog } from "../../packages/workflow/test/fixtures.js";
import { collect } from "../support/apps.js";
import {
  append,
  Course,
  changed,
  defineCourse,
  OldCourse,
  open,
  renamed,
  resized,
  Seats,
  Title,
  titled,
  viewed,
} from "./course.js";

/** Notes each value on the pad, and lists it in its state. */
function relay({ check = (_value, _actions) => {}, types = ["Renamed", "Resized"], ...more } = {}) {
  const note = (state, { data }, actions) => {
    const values = Object.values(data ?? {}).map((value) => (value.$forgotten ? "?" : value));
    for (const value of values) {
      check(value, actions);
      actions.execute(Pad, "out", "note", String(value));
    }
    return [...state, ...values];
  };
  const on = Object.fromEntries(types.map((type) => [type, note]));
  return defineWorkflow({ name: "relay", from: [Course], to: [Pad], key: () => "k", initial: () => [], on, ...more });
}

function failingOn(bad) {
  const check = (value) => {
    if (value === bad && !check.isFixed) throw new Error("not yet");
  };
  return check;
}

test("each part is a step with commands of its own, in a schema version that older code refuses", async () => {
  const app = open();
  const position = await append(app, [resized(0), changed("a", 1), viewed, titled("b"), resized(2)]);
  const workflow = await app.workflow(relay());
  await workflow.waitFor(position);
  expect((await workflow.load("k")).state).toEqual([0, "a", 1, "b", 2]);
  expect(await notesOf(app)).toEqual(["0", "a", "1", "b", "2"]);
  const steps = await collect(app.store.read("$workflow:relay", "k"));
  expect(steps.map(({ schemaVersion }) => schemaVersion)).toEqual([1, 1, 2, 2, 2, 2, 2, 2, 2, 2]);
});

/** A log on which a workflow has stored the step for the first part of an event, and ended before the second. */
async function crashedBetweenParts() {
  const { log, tap } = tappedLog();
  const doomed = memoryApp(log);
  const position = await append(doomed, changed("a", 1));
  const reached = gate();
  tap.around = (entry, store) => {
    if (!entry.body.includes('"part":1')) return store();
    reached.open();
    return Promise.reject(down());
  };
  await doomed.workflow(relay());
  await reached.opened;
  await doomed.close({ timeoutMs: 50 }).catch(() => {});
  tap.around = (_entry, store) => store();
  return { app: memoryApp(log), position };
}

test("after a crash between two parts, an instance takes the second and not the first again", async () => {
  const { app, position } = await crashedBetweenParts();
  expect(await notesOf(app)).toEqual(["a"]);
  const workflow = await app.workflow(relay());
  await workflow.waitFor(position);
  expect([(await workflow.load("k")).state, await notesOf(app)]).toEqual([
    ["a", 1],
    ["a", "1"],
  ]);
});

test("a rollback that finds an event half handled blocks, even if onError would skip", async () => {
  const { app } = await crashedBetweenParts();
  const Old = relay({ from: [OldCourse], types: ["Changed"], version: 2 });
  const workflow = await app.workflow(Old, { onError: () => "skip", backoff: quickly });
  await expect
    .poll(async () => JSON.stringify(await workflow.status()), { timeout: 10_000 })
    .toContain("Put its entry in retired back");
});

test.each([
  ["first", "a", ["2", "a", "1"]],
  ["second", 1, ["a", "2", "1"]],
])(
  "the retry of an event that was parked at its %s part takes the parts that are left, in log order",
  async (_, bad, notes) => {
    const app = open();
    const position = await append(app, [changed("a", 1), resized(2)]);
    const check = failingOn(bad);
    const workflow = await app.workflow(relay({ check }), { onError: () => "park" });
    await workflow.waitFor(position);
    const letters = await workflow.deadLetters.list();
    expect(letters).toHaveLength(1);
    check.isFixed = true;
    expect(await workflow.deadLetters.retry(letters[0].id)).toBe(true);
    expect([(await workflow.load("k")).state, await notesOf(app)]).toEqual([["a", 1, 2], notes]);
  },
);

test("a part that is retried after a timer goes before the timer, and after the part before it", async () => {
  const app = open();
  const clock = manualClock();
  const fails = failingOn(1);
  const check = (value, { setTimer }) => (value === "a" ? setTimer("bell", 10) : fails(value));
  const onTimer = { bell: (state) => [...state, "rang"] };
  const workflow = await app.workflow(relay({ check, onTimer }), { onError: () => "park", clock });
  await workflow.waitFor(await append(app, changed("a", 1)));
  await clock.advance(10);
  await expect.poll(async () => (await workflow.load("k")).state).toEqual(["a", "rang"]);
  fails.isFixed = true;
  expect(await workflow.deadLetters.retry((await workflow.deadLetters.list())[0].id)).toBe(true);
  expect((await workflow.load("k")).state).toEqual(["a", 1, "rang"]);
});

test("an event that was handled whole before its retirement is not handled again in parts", async () => {
  const app = open();
  const old = await app.workflow(relay({ from: [OldCourse], types: ["Changed"] }));
  await old.waitFor(await append(app, changed("a", 1)));
  await old.stop();
  const workflow = await app.workflow(relay({ version: 2 }));
  await workflow.reset();
  await workflow.waitFor(await append(app, resized(2)));
  expect([(await workflow.load("k")).state, await notesOf(app)]).toEqual([
    ["a", 1, 2],
    ["a", "1", "2"],
  ]);
});

test.each([
  ["all its parts", () => "k", ["a", 1, "b", 2], ["?", 1, "?", 2]],
  ["only the parts with its key", ({ type }) => (type === "Resized" ? "other" : "k"), ["a", "b"], ["?", "?"]],
])(
  "an instance with personal data replays an event from before its retirement as %s",
  async (_, key, state, forgotten) => {
    const marked = (schema) => personal(schema, { fields: ["title"] });
    const Before = defineCourse({ Changed: marked(Title.extend(Seats.shape)), Viewed: Seats });
    const convert = ({ title, seats }) => [renamed(title), resized(seats)];
    const After = defineCourse(
      { Renamed: marked(Title), Resized: Seats },
      { retired: { Changed: { personal: ["title"], convert }, Viewed: () => [] } },
    );
    const app = open();
    const emit = async (...events) => (await app.aggregate(Before).execute("c", "emit", events)).position;
    const old = await app.workflow(relay({ from: [Before], types: ["Changed", "Viewed"] }));
    await old.waitFor(await emit(changed("a", 1), { type: "Viewed", data: { seats: 9 } }));
    await old.stop();
    const workflow = await app.workflow(relay({ from: [After], key, version: 2 }));
    await workflow.waitFor(await emit(changed("b", 2)));
    expect((await workflow.load("k")).state).toEqual(state);
    await app.forget("c");
    expect((await workflow.load("k")).state).toEqual(forgotten);
  },
);
