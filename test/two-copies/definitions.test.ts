import { randomBytes } from "node:crypto";
import { runInNewContext } from "node:vm";
import { inMemory, isForgotten, memoryLog } from "contrail-es";
import { createHandler } from "contrail-es/http";
import { given } from "contrail-es/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { added, defineList } from "../../packages/aggregate/test/fixtures.js";
import { collect, recordingLogger } from "../support/apps.js";

vi.resetModules();
const other = await import("contrail-es");

const Details = z.object({ email: z.string() });
const Member = other.defineAggregate({
  name: "member",
  events: { Joined: other.personal(Details, { fields: ["email"] }) },
  commands: { join: Details },
  initial: () => ({ email: "" }),
  evolve: { Joined: (_state, { data }) => data },
  decide: { join: (state, data) => (state.email ? other.reject("twice") : [{ type: "Joined", data }]) },
});

function open(options = {}, make = inMemory) {
  const logger = recordingLogger();
  const app = make({ logger, encryption: { masterKey: randomBytes(32) }, ...options });
  onTestFinished(() => app.close());
  return { app, lines: logger.lines };
}

test("a personal mark from another copy encrypts, and its fields are forgotten for both", async () => {
  expect(other.inMemory).not.toBe(inMemory);
  const log = memoryLog();
  const { app } = open({ log });
  await app.aggregate(Member).execute("a", "join", { email: "ada@example.com" });
  expect((await log.last("member", "a", { timeoutMs: 1_000 })).body).not.toContain("ada@");
  await app.forget("a");
  const { email } = (await app.aggregate(Member).load("a")).state;
  expect([isForgotten(email), other.isForgotten(email)]).toEqual([true, true]);
});

test("a rejection from another copy is one to HTTP, to a transaction and to given", async () => {
  const { app } = open();
  const handler = createHandler(app, { aggregates: [Member] });
  const post = { method: "POST", headers: { "content-type": "application/json" }, body: '{"email":"e"}' };
  const join = async () => (await handler(new Request("http://localhost/aggregates/member/a/join", post))).status;
  expect([await join(), await join()]).toEqual([200, 422]);
  await expect(app.transaction(() => other.reject("no"))).rejects.toMatchObject({ reason: "no" });
  await given(Member, [{ type: "Joined", data: { email: "e" } }])
    .when("join", { email: "f" })
    .thenRejected("twice");
});

test("a write through another copy's app follows from the event that is being handled", async () => {
  const { List } = defineList();
  const [{ app }, { app: theirs }] = [open(), open({}, other.inMemory)];
  const on = { Added: async () => void (await theirs.aggregate(List).execute("a", "add", 2)) };
  const relay = await app.subscribe({ name: "relay", from: [List], on });
  const { events, position } = await app.aggregate(List).execute("a", "add", 1);
  await relay.waitFor(position);
  expect(await collect(theirs.store.readAll())).toMatchObject([{ causationId: events[0].id }]);
});

test("keys, dates, errors, promises and codecs' values from another realm are what they seem", async () => {
  const codec = {
    name: "json",
    encode: (data) => Buffer.from(JSON.stringify(data)),
    decode: (bytes) => runInNewContext("JSON").parse(Buffer.from(bytes).toString()),
  };
  const { app } = open({ codec, encryption: { masterKey: runInNewContext("new Uint8Array(32)") } });
  const lists = app.aggregate(defineList().List);
  await lists.execute("a", "add", [[1]]);
  expect((await lists.load("a", { at: runInNewContext("new Date(0)") })).version).toBe(0);
  const error = runInNewContext("new RangeError('theirs')");
  await expect(lists.execute("a", "run", () => error)).rejects.toBe(error);
  const late = app.aggregate(defineList({ evolve: { Added: runInNewContext("async (state) => state") } }).List);
  await expect(late.execute("b", "add", 1)).rejects.toThrow("returned a promise");
});

test("a state from another realm keeps an object that it holds twice, in copies and in snapshots", async () => {
  const { List } = defineList({
    initial: runInNewContext("() => { const line = { count: 0 }; return { lines: new Map([[1, [line]]]), line }; }"),
    evolve: { Added: (state) => ++state.line.count && state },
  });
  const log = memoryLog();
  const first = open({ log });
  await first.app.aggregate(List, { snapshots: { every: 1 } }).execute("a", "add", 1);
  await first.app.close();
  const { app, lines } = open({ log });
  const lists = app.aggregate(List, { snapshots: { every: 1 }, cacheSize: 0 });
  await lists.load("a");
  expect([(await lists.execute("a", "add", 1)).state.lines.get(1), lines]).toEqual([[{ count: 2 }], []]);
  await given(defineList().List, [added(1)])
    .when("add", 2)
    .thenState(runInNewContext("({ items: [1, 2] })"));
});
