import { defineProjection } from "contrail-es";
import { expect, test } from "vitest";
import { documentsOf, openProxy } from "../../packages/projection/test/fixtures.js";
import { newNamespace, openApp } from "../support/apps.js";
import { append, Course, changed, open, resized, titled, viewed } from "./course.js";

function trail(key, check = (_value) => {}) {
  const add = ({ values }, { data }) => {
    check(data.title ?? data.seats);
    return { values: [...values, data.title ?? data.seats] };
  };
  const on = { Renamed: add, Resized: add };
  return defineProjection({ name: "trail", from: [Course], key, initial: () => ({ values: [] }), on });
}
const valuesOf = async (view, after?) =>
  Object.fromEntries(Object.entries(await documentsOf(view, { after })).map(([key, { values }]) => [key, values]));
const byTypeAndAll = ({ type }) => [type, "all"];
/** A title makes a document, and seats go to every document that has the title "a". */
const byWhere = ({ type, data }) => (type === "Renamed" ? [data.title, "all"] : { where: { values: { has: "a" } } });

test.each([1, 3])("a document takes every part of an event (%i partitions)", async (partitions) => {
  const app = open();
  const position = await append(app, [changed("a", 1), viewed, titled("b"), changed("c", 2)]);
  const view = await app.project(trail(byTypeAndAll), { partitions });
  expect(await valuesOf(view, position)).toEqual({
    all: ["a", 1, "b", "c", 2],
    Renamed: ["a", "b", "c"],
    Resized: [1, 2],
  });
});

test.each([1, 3])(
  "a part's where matches documents as the parts before left them (%i partitions)",
  async (partitions) => {
    const app = open();
    const view = await app.project(trail(byWhere), { partitions });
    await view.waitFor(await append(app, changed("a", 1)));
    const position = await append(app, changed("b", 2));
    expect(await valuesOf(view, position)).toEqual({ all: ["a", 1, "b", 2], a: ["a", 1, 2], b: ["b"] });
  },
);

test.each([
  ["in log order", () => "all", {}, [], { all: ["a", 1] }],
  ["in log order, behind later events", () => "all", {}, [changed("b", 2)], { all: ["a", 1, "b", 2] }],
  ["out of order", () => "all", { outOfOrder: true }, [changed("b", 2)], { all: ["b", 2, "a", 1] }],
  ["with a where", byWhere, {}, [resized(2)], { all: ["a", 1, 2], a: ["a", 1, 2] }],
  ["with a where, out of order", byWhere, { outOfOrder: true }, [resized(2)], { all: ["a", 1], a: ["a", 1] }],
])(
  "a parked event leaves no part in a document, and its retry applies them all %s",
  async (_, key, options, later, expected) => {
    const app = open();
    const position = await append(app, [changed("a", 1), ...later]);
    let isBroken = true;
    const check = (value) => {
      if (value === 1 && isBroken) throw new Error("not yet");
    };
    const view = await app.project(trail(key, check), { onError: () => "park" });
    expect(Object.values(await valuesOf(view, position)).flat()).not.toContain("a");
    const letters = await view.deadLetters.list();
    expect(letters).toHaveLength(1);
    isBroken = false;
    expect(await view.deadLetters.retry(letters[0].id, options)).toBe(true);
    expect(await valuesOf(view)).toEqual(expected);
  },
);

test("a crash between the documents of two parts loses no part, and applies none twice", async () => {
  const [namespace, proxy] = [newNamespace(), await openProxy()];
  const doomed = await openApp({ namespace, servers: proxy.url, leaseMs: 1_000 });
  const app = await openApp({ namespace });
  const first = await doomed.project(trail(byTypeAndAll));
  void proxy.dropRequest(
    ({ subject }) => subject.startsWith("$KV.contrail-views") && subject.includes(".document.Resized"),
    Infinity,
  );
  const position = await append(app, changed("a", 1));
  await expect.poll(() => valuesOf(first), { timeout: 10_000 }).toEqual({ all: ["a", 1], Renamed: ["a"] });
  proxy.refuse(true);
  const second = await app.project(trail(byTypeAndAll));
  expect(await valuesOf(second, position)).toEqual({ all: ["a", 1], Renamed: ["a"], Resized: [1] });
  void doomed.close({ timeoutMs: 1 });
});
