import { declareDeps, defineAggregate, defineOperation, defineWorkflow, inMemory, memoryLog } from "contrail-es";
import { createHandler } from "contrail-es/http";
import { given } from "contrail-es/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { collect, recordingLogger } from "../../../test/support/apps.js";

const spec = {
  name: "cart",
  events: { Opened: z.undefined(), Added: z.object({ cents: z.number(), id: z.string(), at: z.date() }) },
  commands: { add: z.string() },
  deps: declareDeps(),
  initial: () => ({ cents: 0 }),
  evolve: { Opened: (state) => state, Added: (_state, { data }) => ({ cents: data.cents }) },
  decide: {
    add: (_state, item, { deps, now, newId }) => [
      { type: "Added", data: { cents: deps.prices.of(item), id: newId(), at: now } },
    ],
  },
};
const Cart = defineAggregate(spec);

/** Two of these with different prices are deeply equal. */
class Prices {
  #cents;
  constructor(cents) {
    this.#cents = cents;
  }
  of() {
    return this.#cents;
  }
}
const depsAt = (cents) => ({ prices: new Prices(cents) });
const priceIn = async (carts) => (await carts.execute("a", "add", "tea")).state.cents;
const MISSING = { code: "MISCONFIGURED", message: expect.stringContaining("This app has no deps for cart.") };

function memoryApp(options = {}) {
  const app = inMemory({ logger: recordingLogger(), ...options });
  onTestFinished(() => app.close());
  return app;
}

test("deciding without deps is MISCONFIGURED, while loading needs none", async () => {
  const app = memoryApp();
  await expect(priceIn(app.aggregate(Cart))).rejects.toMatchObject(MISSING);
  await expect(app.transaction((tx) => tx.execute(Cart, "a", "add", "tea"))).rejects.toMatchObject(MISSING);
  expect((await app.aggregate(Cart).load("a")).version).toBe(0);
});

test("deps reach handles that were made before them, and keep the other options", async () => {
  const app = memoryApp();
  const [replaced, current] = [app.aggregate(Cart), app.aggregate(Cart, { cacheSize: 5 })];
  expect(app.aggregate(Cart, { deps: depsAt(1) })).toBe(current);
  expect(app.aggregate(Cart, { cacheSize: 5 })).toBe(current);
  expect([await priceIn(replaced), await priceIn(current)]).toEqual([1, 1]);
});

test("deps outlive a call that omits them", async () => {
  const app = memoryApp();
  app.aggregate(Cart, { deps: depsAt(1) });
  for (const options of [undefined, {}, { cacheSize: 5 }, { deps: undefined }])
    expect(await priceIn(app.aggregate(Cart, options))).toBe(1);
});

test("the same deps give the same handle, and other deps a new one that the app then uses", async () => {
  const app = memoryApp();
  const deps = depsAt(1);
  const first = app.aggregate(Cart, { deps });
  expect(app.aggregate(Cart, { deps: { ...deps } })).toBe(first);
  const second = app.aggregate(Cart, { deps: depsAt(2) });
  expect([await priceIn(first), await priceIn(second)]).toEqual([1, 2]);
  expect((await app.transaction((tx) => tx.execute(Cart, "a", "add", "tea"))).state.cents).toBe(2);
});

test("a call with bad options changes no deps", async () => {
  const app = memoryApp();
  app.aggregate(Cart, { deps: depsAt(1) });
  expect(() => app.aggregate(Cart, { deps: depsAt(2), cachSize: 5 })).toThrow('no option "cachSize"');
  expect(await priceIn(app.aggregate(Cart))).toBe(1);
});

test("a definition that is given the deps themselves is refused", () => {
  expect(() => defineAggregate({ ...spec, deps: depsAt(1) })).toThrow("must be a result of declareDeps");
});

test("a routed command gets the deps of its host", async () => {
  const log = memoryLog();
  const [host, sender] = [memoryApp({ log }), memoryApp({ log })];
  await host.cluster.join({ hosts: [Cart] });
  await expect(priceIn(sender.cluster.aggregate(Cart))).rejects.toMatchObject(MISSING);
  host.aggregate(Cart, { deps: depsAt(3) });
  expect(await priceIn(sender.cluster.aggregate(Cart))).toBe(3);
});

test("an operation gets the deps of its aggregates, and its repeat gives what they answered then", async () => {
  const app = memoryApp();
  const run = async (tx, item) => (await tx.execute(Cart, "a", "add", item)).events[0].data;
  const add = () => app.run(defineOperation({ name: "add", input: z.string(), run }), "tea", { commandId: "k" });
  await expect(add()).rejects.toMatchObject(MISSING);
  app.aggregate(Cart, { deps: depsAt(3) });
  const first = await add();
  expect(first.result.cents).toBe(3);
  app.aggregate(Cart, { deps: depsAt(4) });
  expect(await add()).toEqual(first);
});

test("a command over HTTP gets the app's deps", async () => {
  const app = memoryApp();
  const handler = createHandler(app, { aggregates: [Cart], logger: recordingLogger() });
  const init = { method: "POST", headers: { "content-type": "application/json" }, body: '"tea"' };
  const post = async () => (await handler(new Request("http://localhost/aggregates/cart/a/add", init))).json();
  expect(await post()).toMatchObject({ status: 500, code: "MISCONFIGURED" });
  app.aggregate(Cart, { deps: depsAt(4) });
  expect(await post()).toMatchObject({ state: { cents: 4 } });
});

test("a workflow retries a command until the app has deps, and never passes over it", async () => {
  const logger = recordingLogger();
  const app = memoryApp({ logger });
  const onError = vi.fn(() => "skip");
  const Gift = defineWorkflow({
    name: "gift",
    from: [Cart],
    to: [Cart],
    key: (event) => event.aggregateId,
    initial: () => null,
    on: {
      Opened(state, _event, { key, execute }) {
        execute(Cart, key, "add", "tea");
        return state;
      },
    },
  });
  const gift = await app.workflow(Gift, { onError });
  const { position } = await app.store.append("cart", "a", [{ type: "Opened" }], { expectedVersion: 0 });
  await expect.poll(() => logger.lines.join("\n"), { timeout: 10_000 }).toContain("no deps for cart");
  const carts = app.aggregate(Cart, { deps: depsAt(5) });
  await gift.waitFor(position);
  expect(await collect(carts.read("a"))).toMatchObject([{ type: "Opened" }, { data: { cents: 5 } }]);
  expect(onError).not.toHaveBeenCalled();
});

test("given sets now, newId and deps", async () => {
  const now = new Date("2030-01-01");
  await given(Cart, [], { now, newId: () => "line-1", deps: depsAt(6) })
    .when("add", "tea")
    .thenEvents([{ type: "Added", data: { cents: 6, id: "line-1", at: now } }]);
  await given(Cart).when("add", "tea").thenError("MISCONFIGURED");
  expect(() => given(Cart, [], { now: 5 })).toThrow("now must be a valid Date");
  expect(() => given(Cart, [], { newId: "id" })).toThrow("newId must be a function");
});
