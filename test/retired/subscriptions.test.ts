import { memoryLog } from "contrail-es";
import { expect, test } from "vitest";
import { gate, memoryApp, quickly } from "../../packages/subscription/test/fixtures.js";
import { append, Course, changed, open, resized, retiring, titled, viewed } from "./course.js";

const audit = { name: "audit", from: [Course], backoff: quickly };
const handlers = (handle) => ({
  Renamed: ({ data }) => handle(data.title),
  Resized: ({ data }) => handle(data.seats),
});

test("a subscription to one type gets the retired events that become it", async () => {
  const app = open();
  const position = await append(app, [changed("a", 1), titled("b"), resized(2), viewed]);
  const seen = [];
  const on = { Resized: ({ data, part }) => void seen.push([data.seats, part]) };
  await (await app.subscribe({ ...audit, on })).waitFor(position);
  expect(seen).toEqual([
    [1, 1],
    [2, undefined],
  ]);
  await expect(app.subscribe({ ...audit, name: "old", on: { Changed() {} } })).rejects.toThrow("It is retired");
});

test.each([
  [1, [["a", 1], [2], ["b", 3], ["c", 4]]],
  [
    4,
    [
      ["a", 1, 2],
      ["b", 3, "c", 4],
    ],
  ],
])("batches of %i never divide the parts of an event", async (batchSize, expected) => {
  const app = open();
  const position = await append(app, [changed("a", 1), resized(2), changed("b", 3), changed("c", 4)]);
  const batches = [];
  const onBatch = (events) => void batches.push(events.map(({ data }) => data.title ?? data.seats));
  await (await app.subscribe({ ...audit, onBatch, batchSize })).waitFor(position);
  expect(batches).toEqual(expected);
});

test("a failing part is retried, parked and retried again with its whole event, as one dead letter", async () => {
  const app = open();
  const first = await append(app, changed("a", 1));
  const last = await append(app, resized(2));
  const seen = [];
  let isBroken = true;
  const on = handlers((value) => {
    if (value === 1 && isBroken) throw new Error("not yet");
    seen.push(value);
  });
  const subscription = await app.subscribe({
    ...audit,
    on,
    onError: ({ attempt }) => (attempt < 2 ? "retry" : "park"),
  });
  await subscription.waitFor(last);
  const letters = await subscription.deadLetters.list();
  expect(letters).toMatchObject([{ position: first, eventType: "Changed" }]);
  isBroken = false;
  expect(await subscription.deadLetters.retry(letters[0].id)).toBe(true);
  expect(seen).toEqual(["a", "a", 2, "a", 1]);
});

test("a process that ends between two parts leaves the whole event to the next", async () => {
  const log = memoryLog();
  const [doomed, next] = [memoryApp(log), memoryApp(log)];
  const position = await append(next, [resized(0), changed("a", 1)]);
  const [reached, never] = [gate(), gate()];
  const on = handlers((value) => {
    if (value !== 1) return;
    reached.open();
    return never.opened;
  });
  await doomed.subscribe({ ...audit, on });
  await reached.opened;
  await doomed.close({ timeoutMs: 10 }).catch(() => {});
  const seen = [];
  await (await next.subscribe({ ...audit, on: handlers((value) => void seen.push(value)) })).waitFor(position);
  expect(seen.slice(-2)).toEqual(["a", 1]);
});

test("an event with one invalid part gives a handler none of its parts", async () => {
  const app = open();
  const position = await append(app, [changed("a", "many"), resized(2)]);
  const [seen, failures] = [[], []];
  const onError = ({ error, event }) => failures.push([error.code, event]) && "skip";
  const on = handlers((value) => void seen.push(value));
  await (await app.subscribe({ ...audit, from: [retiring()], on, onError })).waitFor(position);
  expect([seen, failures]).toEqual([[2], [["UNKNOWN_EVENT", undefined]]]);
});
