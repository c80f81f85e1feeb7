import { defineAggregate, inMemory } from "contrail-es";
import { expect, test } from "vitest";
import { z } from "zod";
import { collect, newNamespace, openApp } from "../../../test/support/apps.js";
import { added, defineList, watchedApp } from "./fixtures.js";

const Cart = defineAggregate({
  name: "cart",
  events: { Opened: z.any(), Bumped: z.undefined() },
  commands: { open: z.any(), bump: z.undefined() },
  initial: () => ({ lines: new Map(), current: undefined }),
  evolve: {
    Opened: (state, { data }) => {
      state.lines.set(state.lines.size, data);
      state.current = data;
      return state;
    },
    Bumped: (state) => {
      state.current.count++;
      return state;
    },
  },
  decide: {
    open: (_state, data) => [{ type: "Opened", data }, { type: "Bumped" }],
    bump: () => [{ type: "Bumped" }],
  },
});

test("live, replayed and snapshot states agree on rich values, and on an object that the state holds twice", async () => {
  const namespace = newNamespace();
  const line = {
    at: new Date(5),
    big: 2n ** 70n,
    tags: new Set([{ a: 1 }]),
    bytes: new Uint8Array([1]),
    text: "1970-01-01T00:00:00.000Z",
    count: 0,
  };
  const app = await openApp({ namespace });
  const options = { snapshots: ({ version }) => version === 2 };
  const carts = app.aggregate(Cart, options);
  await carts.execute("a", "open", line);
  const live = await carts.execute("a", "bump");
  await app.close();

  const current = { ...line, count: 2 };
  const expected = { lines: new Map([[0, current]]), current };
  expect(live.state).toStrictEqual(expected);
  const again = await openApp({ namespace });
  expect((await again.aggregate(Cart, { snapshots: false }).load("a")).state).toStrictEqual(expected);
  const seen = [];
  const fromSnapshot = again.aggregate(Cart, { snapshots: ({ eventsSince }) => seen.push(eventsSince) < 0 });
  expect((await fromSnapshot.load("a")).state).toStrictEqual(expected);
  expect(seen).toEqual([1]);
});

test("outcomes hold the events as stored, though evolve changes their data in place", async () => {
  const app = inMemory();
  const carts = app.aggregate(Cart);
  const open = () => carts.execute("a", "open", { count: 0 }, { commandId: "c" });
  const [first] = await Promise.all([open(), carts.execute("a", "bump")]);
  expect(first.events).toEqual(await collect(app.store.read("cart", "a", { toVersion: 2 })));
  expect(await open()).toEqual(first);
});

test("what decide or the caller does to a state or an outcome reaches nobody else", async () => {
  const initial = { items: [] };
  const lists = inMemory().aggregate(defineList({ initial: () => initial }).List);
  const outcome = await lists.execute("a", "add", { n: 1 });
  outcome.state.items[0].n = 9;
  outcome.events[0].data.n = 9;
  (await lists.load("a")).state.items.pop();
  await lists.execute("a", "run", (state) => [added(state.items.pop())]);
  expect((await lists.load("a")).state.items).toEqual([{ n: 1 }, { n: 1 }]);
  expect((await lists.load("b")).state.items).toEqual([]);
});

test("a command is decided on the input as it was sent, also the second time", async () => {
  const { app, rival } = watchedApp();
  const add = (_state, input, { metadata }) => [added([input.pop(), metadata.tags.pop()])];
  const lists = app.aggregate(defineList({ commands: { add: z.any() }, decide: { add } }).List);
  await lists.load("a");
  await rival.store.append("list", "a", [added(0)], { expectedVersion: 0 });
  const input = [1, 2];
  const sent = lists.execute("a", "add", input, { metadata: { tags: ["x", "y"] } });
  input.push(3);
  expect((await sent).state.items).toEqual([0, [2, "y"]]);
});

test("events raised on a state that is an instance of a class reach the cache only by a save", async () => {
  class Items {
    items = [];
  }
  const lists = inMemory().aggregate(defineList({ initial: () => new Items() }).List);
  const loaded = await lists.load("a");
  loaded.raise("Added", 1);
  await lists.save(loaded);
  loaded.raise("Added", "never saved");
  await expect(lists.execute("a", "add", "poison")).rejects.toThrow("evolve failed");
  (await lists.load("a")).raise("Added", "never saved");
  expect((await lists.execute("a", "add", 2)).state.items).toEqual([1, 2]);
  expect(loaded.state.items).toEqual([1, "never saved"]);
});
