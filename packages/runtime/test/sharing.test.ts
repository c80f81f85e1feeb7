import { expect, test } from "vitest";
import { compareAndSet, Deadline, Listeners, Pauses, perStep, SingleFlight } from "../src/index.js";

test("callers share the work that is under way for their key, and a later caller starts it again", async () => {
  const flight = new SingleFlight();
  let runs = 0;
  const work = async () => ++runs;
  expect(await Promise.all([flight.run(work, "a"), flight.run(work, "a"), flight.run(work, "b")])).toEqual([1, 1, 2]);
  await expect(flight.run(() => Promise.reject(new Error("no")), "a")).rejects.toThrow("no");
  expect(flight.current("a")).toBeUndefined();
  expect(await flight.run(work, "a")).toBe(3);
});

test("a listener that is added during an event hears only the next, and one that was removed hears none", () => {
  const listeners = new Listeners();
  const heard = [];
  const remove = listeners.add((value) => {
    heard.push(`first ${value}`);
    listeners.add((later) => heard.push(`second ${later}`));
  });
  listeners.emit(1);
  remove();
  listeners.emit(2);
  expect(heard).toEqual(["first 1", "second 2"]);
});

test("rivals that compare and set lose no change", async () => {
  let stored = 0;
  const increment = () =>
    compareAndSet(
      async () => stored,
      async (seen) => (seen === stored ? ++stored : undefined),
    );
  expect((await Promise.all([increment(), increment(), increment()])).sort()).toEqual([1, 2, 3]);
});

test("compare and set gives up when its signal aborts", async () => {
  const never = async () => undefined;
  await expect(compareAndSet(never, never, AbortSignal.abort())).rejects.toMatchObject({ code: "ABORTED" });
});

test("a pause that would outlast the deadline is not taken, and one that is stopped ends early", async () => {
  const pauses = new Pauses({ firstDelayMs: 1e9, maxDelayMs: 1e9 });
  expect(await pauses.within(new Deadline({ timeoutMs: 60_000 }))).toBe(false);
  await pauses.unlessStopped(AbortSignal.abort());
  expect(pauses.failures).toBe(2);
});

test("a timeout per step stays as it is while its deadline runs down", async () => {
  const deadline = new Deadline({ timeoutMs: 300 });
  const step = perStep(deadline);
  await expect.poll(() => deadline.timeoutMs).toBe(0);
  expect(step.timeoutMs).toBeGreaterThan(0);
});
