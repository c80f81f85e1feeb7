import { memoryLog } from "contrail-es";
import { expect, test } from "vitest";
import { newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { deposit, eventually, failOn, follow, gate, memoryApp, operator, range, reaches } from "./fixtures.js";

const without = (amount) => range(1, 10).filter((one) => one !== amount);

test("a handler that always throws backs off and reports its position, while other subscriptions go on", async () => {
  const logger = recordingLogger();
  const app = await openApp({ logger });
  const positions = await deposit(app, range(1, 10));
  const times = [];
  const audit = await follow(app, { backoff: { firstDelayMs: 20 } }, (amount) => {
    if (amount === 7) times.push(performance.now());
    failOn(7)(amount);
  });
  const other = await follow(app, { name: "other" });
  await other.waitFor(positions[9]);
  await eventually(() => expect(times.length).toBeGreaterThan(5));
  // The fifth pause is at least a quarter of 320 ms.
  expect(times[5] - times[4]).toBeGreaterThan(75);
  const lastError = { message: "cannot take 7", position: positions[6] };
  expect(await audit.status()).toMatchObject({ state: "blocked", position: positions[5], lag: 4, lastError });
  await expect(audit.waitFor(positions[6], { timeoutMs: 20 })).rejects.toThrow(/blocked by: cannot take 7/);
  expect(logger.lines).toContainEqual(expect.stringContaining(`error: audit failed at position ${positions[6]}`));
  expect([audit.seen, other.seen]).toEqual([range(1, 6), range(1, 10)]);
});

test("an event that cannot be decoded blocks at its position until it is skipped on purpose", async () => {
  const [namespace, logger] = [newNamespace(), recordingLogger()];
  const app = await openApp({ namespace, logger });
  const before = await deposit(app, range(1, 6));
  await (await operator()).connection.request(`contrail.${namespace}.events.account.b`, "not json");
  const after = await deposit(app, [8, 9, 10]);
  let action = "retry";
  const audit = await follow(app, { onError: () => action });
  const { position, lastError } = await reaches(audit, "blocked");
  expect(position).toBe(before[5]);
  expect([after[0], lastError.position, position].sort()).toEqual([position, lastError.position, after[0]]);
  expect(lastError.message).toContain("not JSON");
  expect(audit.seen).toEqual(range(1, 6));
  action = "skip";
  await audit.waitFor(after[2]);
  expect(audit.seen).toEqual(without(7));
  expect(logger.lines).toContainEqual(
    expect.stringMatching(`warn: audit failed at position ${lastError.position}.*skips`),
  );
});

test("a failure that passes unblocks it", async () => {
  const app = memoryApp();
  const positions = await deposit(app, [1, 2]);
  const audit = await follow(app, {}, (amount, { attempt }) => attempt < 3 && failOn(1)(amount));
  await audit.waitFor(positions[1]);
  expect(await reaches(audit, "running")).toMatchObject({ lastError: { attempts: 2 } });
  expect(audit.seen).toEqual([1, 2]);
});

test.each([
  ["throws", () => Promise.reject(new Error("oops"))],
  ["gives nonsense", () => "ignore"],
])("an onError that %s passes over nothing", async (_how, onError) => {
  const app = memoryApp();
  await deposit(app, [1, 2]);
  const audit = await follow(app, { onError }, failOn(1));
  await eventually(async () => expect((await audit.status()).lastError.attempts).toBeGreaterThan(2));
  expect(audit.seen).toEqual([]);
});

test("onError can pause its own subscription", async () => {
  const app = memoryApp();
  const paused = gate();
  const audit = await follow(app, { onError: () => audit.pause().then(paused.open, paused.open) }, failOn(1));
  await deposit(app, [1]);
  expect(await paused.opened).toBeUndefined();
  expect((await audit.status()).state).toBe("paused");
});

test("a batch that fails is narrowed down to the one event", async () => {
  const app = memoryApp();
  const positions = await deposit(app, range(1, 10));
  const seen = [];
  const onBatch = (events) => {
    const amounts = events.map(({ data }) => data.amount);
    amounts.forEach(failOn(7));
    seen.push(...amounts);
  };
  const audit = await follow(app, { on: undefined, onBatch, onError: () => "park" });
  await audit.waitFor(positions[9]);
  expect(seen).toEqual(without(7));
  expect(await audit.deadLetters.list()).toMatchObject([{ position: positions[6] }]);
});

test("dead letters outlive their process, and another can list, retry and discard them", async () => {
  const namespace = newNamespace();
  const app = await openApp({ namespace });
  const positions = await deposit(app, [1, 2, 3]);
  const first = await follow(app, { onError: () => "park" }, (amount) => amount < 3 && failOn(amount)(amount));
  await first.waitFor(positions[2]);
  await app.close();

  const second = await follow(await openApp({ namespace }), {}, failOn(2));
  const { deadLetters } = (await openApp({ namespace })).subscriptions.get("audit");
  const [one, two] = await deadLetters.list();
  expect(one).toMatchObject({
    position: positions[0],
    aggregateId: "a",
    eventType: "Deposited",
    error: "cannot take 1",
  });
  expect(await deadLetters.list({ after: one.id })).toEqual([two]);
  expect([await deadLetters.retry(one.id), await deadLetters.retry(two.id)]).toEqual([true, false]);
  expect(await deadLetters.list()).toMatchObject([{ id: two.id, attempts: 2 }]);
  await deadLetters.discard(two.id);
  expect(await deadLetters.list()).toEqual([]);
  await expect(deadLetters.retry(two.id)).rejects.toThrow(/no dead letter/);
  expect(second.seen).toEqual([1]);
});

test("a parked commit that has become readable is retried with all of its events", async () => {
  const log = memoryLog();
  const app = memoryApp({
    ...log,
    async *scan(stretch, wait) {
      for await (const entries of log.scan(stretch, wait)) yield entries.map((entry) => ({ ...entry, body: "?" }));
    },
  });
  const events = [1, 2, 3].map((amount) => ({ type: "Deposited", data: { amount } }));
  const { position } = await app.store.append("account", "a", events, { expectedVersion: 0 });
  const audit = await follow(app, { onError: () => "park" });
  await audit.waitFor(position);
  const [letter] = await audit.deadLetters.list();
  expect(await audit.deadLetters.retry(letter.id)).toBe(true);
  expect(audit.seen).toEqual([1, 2, 3]);
});
