import { expect, test, vi } from "vitest";
import { type Context, count, fail, gate, scripted, WAIT } from "./fixtures.js";

test("an idle actor is passivated, but not one with a message or background work in hand", async () => {
  const stopped: string[] = [];
  const { ask, tell, runtime } = scripted({ idleMs: 5 }, { onStop: ({ id }) => stopped.push(id) });
  const held = gate();
  await tell("handling", held.pass);
  await ask("working", ({ background }) => background(held.pass));
  await ask("idle", count);
  await expect.poll(() => stopped).toEqual(["idle"]);
  held.open();
  await expect.poll(() => runtime.live).toBe(0);
  expect(await ask("idle", count)).toBe(1);
});

test("past maxActors the longest idle goes, however many ids come", async () => {
  const stopped: string[] = [];
  const { ask, runtime } = scripted({ maxActors: 2 }, { onStop: ({ id }) => stopped.push(id) });
  for (const id of ["a", "b", "a", "c"]) await ask(id, count);
  await expect.poll(() => stopped).toEqual(["b"]);
  for (let id = 0; id < 20_000; id++) await ask(String(id), count);
  await expect.poll(() => runtime.live).toBe(2);
});

test("a failing onStart fails one message and is tried again for the next", async () => {
  const { ask } = scripted({}, { onStart: vi.fn(count).mockImplementationOnce(fail) });
  const outcomes = await Promise.allSettled([ask("a", count), ask("a", count)]);
  expect(outcomes).toMatchObject([{ reason: { message: "boom" } }, { value: 2 }]);
});

test("a message that comes during onStop waits, then starts a fresh actor", async () => {
  const held = gate();
  const { ask, runtime } = scripted({}, { onStop: held.pass });
  const signal = (await ask("a", (context) => count(context) && context.signal)) as AbortSignal;
  const passivated = runtime.passivate(() => true, WAIT);
  await held.reached;
  const reply = ask("a", count);
  await ask("b", count);
  expect([runtime.queued, signal.aborted]).toEqual([1, false]);
  held.open();
  await passivated;
  expect([await reply, signal.aborted]).toEqual([1, true]);
});

test("background work runs beside messages, so much at once, and a failure is logged", async () => {
  const { ask, errors } = scripted({ backgroundConcurrency: 2 });
  const held = gate();
  const work = vi.fn(held.pass);
  await ask("a", ({ background }) => [work, work, work, fail].map(background));
  await expect.poll(() => work.mock.calls.length).toBe(2);
  expect(await ask("a", count)).toBe(1);
  held.open();
  await expect.poll(() => errors).toEqual([expect.stringContaining("background work: boom")]);
  expect(work).toHaveBeenCalledTimes(3);
});

test("passivate lets the chosen actors finish, and leaves the others", async () => {
  const stopped: unknown[] = [];
  const { ask, tell, runtime } = scripted({}, { onStop: ({ id, state }) => stopped.push([id, state.count]) });
  await ask("stays", count);
  void tell("moves", (context) => context.background(() => ask("moves", count)));
  void tell("moves", count);
  await runtime.passivate((id) => id === "moves", WAIT);
  expect(stopped).toEqual([["moves", 2]]);
});

test("while closing, only actors may send, even to another type that had nothing to do", async () => {
  const saved: number[] = [];
  const other = scripted({}, { onStop: ({ state }) => saved.push(state.count) });
  const held = gate();
  const { ask, runtime } = scripted({}, { onStop: () => held.pass().then(() => other.ask("b", count)) }, other.calls);
  await ask("a", count);
  const closing = Promise.all([other.runtime.close(WAIT), runtime.close(WAIT)]);
  await expect(ask("a", count)).rejects.toMatchObject({ code: "CLOSED" });
  held.open();
  await closing;
  expect(saved).toEqual([1]);
});

test("at its deadline close aborts signals, fails waiting callers and logs what it dropped", async () => {
  const { ask, tell, runtime, errors } = scripted();
  const signal = (await ask("a", (context) => context.signal)) as AbortSignal;
  await tell("a", gate().pass);
  await tell("a", count);
  const waiting = ask("a", count).catch((error) => error.code);
  await expect(runtime.close({ timeoutMs: 10 })).rejects.toMatchObject({ code: "TIMEOUT" });
  expect([await waiting, signal.aborted, runtime.queued]).toEqual(["CLOSED", true, 0]);
  expect(errors).toEqual([expect.stringContaining("dropped 1 ")]);
});

test("an actor that tells itself for ever does not keep close from its deadline", async () => {
  const { tell, runtime } = scripted();
  const again = ({ id }: Context): Promise<void> => tell(id, again);
  await tell("a", again);
  await expect(runtime.close({ timeoutMs: 10 })).rejects.toMatchObject({ code: "TIMEOUT" });
  await expect.poll(() => runtime.live).toBe(0);
});
