import { getEventListeners } from "node:events";
import {
  backoffMs,
  ContrailError,
  InFlightTracker,
  KeyQueue,
  Notifier,
  PendingCall,
  retry,
  sleep,
  withTimeout,
} from "@contrail-es/runtime";
import fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const never = new Promise(() => {});
const late = () => new ContrailError("TIMEOUT", "Late.");
const outcome = (promise) => promise.catch((error) => error.code ?? error.message);
const policy = { firstDelayMs: 10, maxDelayMs: 40, when: () => true };
const failing = () => vi.fn((attempt) => Promise.reject(new Error(`attempt ${attempt}`)));

test("a pause doubles up to its ceiling, and jitter takes at most three quarters off", () => {
  expect([1, 2, 3, 4, 5_000].map((attempt) => backoffMs(policy, attempt, 1))).toEqual([10, 20, 40, 40, 40]);
  expect(backoffMs(policy, 3, 0)).toBe(10);
});

test("retry gives the first success, or the error at which its policy stops", async () => {
  const third = async (attempt) => (attempt === 3 ? "done" : Promise.reject(new Error(`attempt ${attempt}`)));
  const wait = { timeoutMs: 1_000 };
  const stopping = { ...policy, when: (_, attempt) => attempt < 2 };
  const results = Promise.all([retry(third, policy, wait), outcome(retry(third, stopping, wait))]);
  await vi.runAllTimersAsync();
  expect(await results).toEqual(["done", "attempt 2"]);
});

test("retry throws its last error before its time is up", async () => {
  const work = failing();
  const start = performance.now();
  const result = outcome(retry(work, policy, { timeoutMs: 200 }));
  await vi.runAllTimersAsync();
  expect(await result).toBe(`attempt ${work.mock.calls.length}`);
  expect(work.mock.calls.length).toBeGreaterThan(4);
  expect(performance.now() - start).toBeLessThanOrEqual(200);
});

test("an abort ends a retry, a sleep and a bell's wait, and leaves no timer", async () => {
  const controller = new AbortController();
  const { signal } = controller;
  const waits = [
    retry(failing(), policy, { timeoutMs: 200, signal }),
    sleep(50, signal),
    new Notifier().next(signal, 50),
  ];
  const results = Promise.all(waits.map(outcome));
  await vi.advanceTimersByTimeAsync(1);
  controller.abort();
  expect(await results).toEqual(["ABORTED", "ABORTED", "ABORTED"]);
  expect(vi.getTimerCount()).toBe(0);
});

test("within settles with the work or the time, and leaves no listener", async () => {
  const wait = { timeoutMs: 100, signal: new AbortController().signal };
  const works = [Promise.resolve("done"), Promise.reject(new Error("failed")), never];
  const results = Promise.all(works.map((work) => outcome(withTimeout(work, wait, late))));
  await vi.advanceTimersByTimeAsync(100);
  expect(await results).toEqual(["done", "failed", "TIMEOUT"]);
  expect(getEventListeners(wait.signal, "abort")).toEqual([]);
});

test.each([
  ["TIMEOUT", () => vi.runAllTimers()],
  ["ABORTED", (controller) => controller.abort()],
  ["CLOSED", (_, inFlight) => inFlight.abandon()],
])("a call that gives up is %s, or OUTCOME_UNKNOWN while its write is on its way", async (code, end) => {
  const [controller, inFlight] = [new AbortController(), new InFlightTracker()];
  const [idle, writing] = [0, 1].map(
    () => new PendingCall(inFlight, { timeoutMs: 100, signal: controller.signal }, late),
  );
  writing.inDoubt = true;
  end(controller, inFlight);
  await expect(idle.promise).rejects.toMatchObject({ code });
  await expect(writing.promise).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN", cause: { code } });
  expect(vi.getTimerCount()).toBe(0);
  await inFlight.close();
});

test("closing turns new work away and waits for every call, however often one is settled", async () => {
  const inFlight = new InFlightTracker();
  const [first, second] = [0, 1].map(() => new PendingCall(inFlight, { timeoutMs: 100 }, late));
  const closed = vi.fn();
  const closing = inFlight.close().then(closed);
  expect(await outcome(inFlight.run(async () => "ran"))).toBe("CLOSED");
  first.resolve(1);
  first.reject(late());
  await vi.advanceTimersByTimeAsync(1);
  expect(closed).not.toHaveBeenCalled();
  second.resolve(2);
  await closing;
  expect(await first.promise).toBe(1);
});

test("a queue serves each key in order, one turn at a time", async () => {
  const pushes = fc.array(fc.record({ key: fc.constantFrom("a", "b", "c"), gap: fc.nat(3), takes: fc.nat(6) }));
  await fc.assert(
    fc.asyncProperty(pushes, async (items) => {
      const seen = { a: [], b: [], c: [] };
      const queue = new KeyQueue(async (key, waiting) => {
        const item = waiting.shift();
        seen[key].push(item);
        await sleep(item.takes);
        seen[key].push("end");
      });
      for (const item of items) {
        queue.push(item.key, item);
        await vi.advanceTimersByTimeAsync(item.gap);
      }
      await vi.runAllTimersAsync();
      for (const key of Object.keys(seen)) {
        expect(seen[key]).toEqual(items.filter((item) => item.key === key).flatMap((item) => [item, "end"]));
      }
    }),
    { seed: 1, numRuns: 40 },
  );
});

test("a key that is stuck holds up no other", async () => {
  const served = [];
  const queue = new KeyQueue((_, waiting) => {
    served.push(waiting.shift());
    return never;
  });
  for (const item of ["a1", "a2", "b1"]) queue.push(item[0], item);
  await vi.runAllTimersAsync();
  expect(served).toEqual(["a1", "b1"]);
  expect(queue.depth("a")).toBe(1);
});
