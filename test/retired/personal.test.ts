import { defineProjection, isForgotten, personal } from "contrail-es";
import { expect, test } from "vitest";
import { z } from "zod";
import { documentsOf } from "../../packages/projection/test/fixtures.js";
import { memoryApp } from "../../packages/subscription/test/fixtures.js";
import { changed, defineCourse, open, renamed, resized, Seats, Title } from "./course.js";

const SECRET = "ada's course";
const FORGOTTEN = { $forgotten: true };
const marked = (schema) => personal(schema, { fields: ["title"] });
const Before = defineCourse({ Changed: marked(Title.extend(Seats.shape)) });
const split = ({ title, seats }) => [renamed(title), resized(seats)];
const after = (convert = split, events = {}) =>
  defineCourse(
    { Renamed: marked(Title), Resized: Seats, ...events },
    { retired: { Changed: { personal: ["title"], convert } } },
  );
const emit = async (app, id, title = SECRET, seats = 1) =>
  (await app.aggregate(Before).execute(id, "emit", [changed(title, seats)])).position;

test("a personal field of a retired event reads as forgotten in a state that was cached", async () => {
  const app = open();
  await emit(app, "c");
  const courses = app.aggregate(after());
  expect((await courses.load("c")).state).toEqual([{ title: SECRET }, { seats: 1 }]);
  await app.forget("c");
  expect((await courses.load("c")).state).toEqual([{ title: FORGOTTEN }, { seats: 1 }]);
});

test("the other fields of a part are validated after its person is forgotten", async () => {
  const app = open();
  await emit(app, "c");
  await app.forget("c");
  const Strict = after(split, { Renamed: marked(Title.extend({ language: z.string() })) });
  await expect(app.aggregate(Strict).load("c")).rejects.toThrow("language");
});

test.each([
  ['derives the data of "Renamed" from them', (old) => [renamed(String(old.title))], { Renamed: Title }],
  [
    'derives "length" of "Renamed" from them',
    ({ title }) => [{ type: "Renamed", data: { title, length: title.length ?? 0 } }],
    { Renamed: marked(Title.extend({ length: z.number() })) },
  ],
  ["with its personal fields forgotten: Result 1", split, { Renamed: Title }],
  ["with its personal fields forgotten: TypeError", ({ title }) => [renamed(title.trim())], {}],
  ["returns other event types", ({ title }) => (isForgotten(title) ? [] : [renamed(title)]), {}],
  [
    'adds, changes or removes "language"',
    split,
    { Renamed: marked(Title.extend({ language: z.string().default("en") })) },
  ],
  ["Its message is withheld", ({ title }) => [renamed(JSON.parse(title))], {}],
  ["has a type, which is none of", ({ title }) => [{ type: title }], {}],
])(
  "a conversion that could not forget fails before anyone is forgotten, and quotes no data: %s",
  async (message, convert, events) => {
    const app = open();
    await emit(app, "c");
    const error = await app
      .aggregate(after(convert, events))
      .load("c")
      .catch((thrown) => thrown);
    expect(error.message).toContain(message);
    expect(`${error.message} ${error.cause?.message}`).not.toContain("ada");
  },
);

test("a subscription refuses an encrypted field that the retired type does not declare", async () => {
  const app = open();
  const position = await emit(app, "c");
  const Careless = defineCourse({ Renamed: Title, Resized: Seats }, { retired: { Changed: split } });
  const seen = [];
  const onError = ({ error }) => seen.push(error.message) && "skip";
  const on = { Renamed: ({ data }) => void seen.push(data.title) };
  await (await app.subscribe({ name: "audit", from: [Careless], on, onError })).waitFor(position);
  expect(seen).toEqual([expect.stringContaining('"title", which retired.Changed does not declare')]);
});

test("an aggregate whose only personal fields are retired ones still needs encryption", () => {
  const Dropped = defineCourse(
    { Resized: Seats },
    { retired: { Changed: { personal: ["title"], convert: () => [] } } },
  );
  expect(() => memoryApp().aggregate(Dropped)).toThrow("has personal fields");
});

function titles(key, onForgotten = () => "?") {
  const add = (document, value) => ({ ...document, values: [...document.values, value] });
  return defineProjection({
    name: "titles",
    from: [after((old) => split(old).reverse())],
    key,
    initial: () => ({ shared: true, values: [] }),
    on: {
      Resized: (document, { data }) => add(document, data.seats),
      Renamed: (document, { data }) => add(document, isForgotten(data.title) ? onForgotten() : data.title),
    },
  });
}

test.each([
  ["by key", () => "all"],
  ["by where", ({ type }) => (type === "Resized" ? "all" : { where: { shared: true } })],
])("a view folds the parts again without a forgotten person, %s", async (_, key) => {
  const app = open();
  const view = await app.project(titles(key), { partitions: 2 });
  await emit(app, "c");
  expect((await documentsOf(view, { after: await emit(app, "d", "kept", 2) })).all.values).toEqual([
    1,
    SECRET,
    2,
    "kept",
  ]);
  const { position } = await app.forget("c");
  expect((await documentsOf(view, { after: position })).all.values).toEqual([1, "?", 2, "kept"]);
});

test("a document that is folded again lacks all the parts of an event if one now fails", async () => {
  const app = open();
  const fail = () => {
    throw new Error("no title");
  };
  const view = await app.project(
    titles(() => "all", fail),
    { onError: () => "skip" },
  );
  await emit(app, "c");
  await view.waitFor(await emit(app, "d", "kept", 2));
  const { position } = await app.forget("c");
  expect((await documentsOf(view, { after: position })).all.values).toEqual([2, "kept"]);
});
