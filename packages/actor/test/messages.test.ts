import { defineActor } from "@contrail-es/actor";
import { type Cause, causedBy, currentCause } from "@contrail-es/event";
import { deserialize, serialize } from "@contrail-es/runtime";
import { expect, test, vi } from "vitest";
import { z } from "zod";
import { count, fail, gate, scripted } from "./fixtures.js";

test("an id handles one message at a time while other ids go on", async () => {
  const { ask, runtime } = scripted();
  const held = gate();
  const replies = [ask("a", (context) => held.pass().then(() => count(context))), ask("a", count)];
  await held.reached;
  expect(await ask("b", count)).toBe(1);
  expect([runtime.queued, runtime.live]).toEqual([1, 2]);
  held.open();
  expect(await Promise.all(replies)).toEqual([1, 2]);
});

test("a slow schema keeps its message's place, and a refused message holds up no other", async () => {
  const { ask, runtime } = scripted();
  const held = gate();
  const slow = runtime.actors.ask("a", "checked", () => held.pass().then(() => true));
  const refused = runtime.actors.tell("a", "checked", async () => false);
  const last = ask("a", count);
  await expect(refused).rejects.toMatchObject({ code: "INVALID_INPUT" });
  held.open();
  expect([await slow, await last]).toEqual([1, 2]);
});

test("a throw fails its own message only, and is logged if it was told", async () => {
  const { ask, tell, errors } = scripted();
  await ask("a", count);
  await expect(ask("a", fail)).rejects.toThrow("boom");
  await tell("a", fail);
  expect(await ask("a", count)).toBe(2);
  expect(errors).toEqual(['The actor Scripted "a" failed to handle "run": boom']);
});

test("inputs and replies are copies", async () => {
  const { ask, runtime } = scripted();
  const input = { list: [1] };
  const echoed = runtime.actors.ask("a", "echo", input);
  input.list.push(2);
  expect(await echoed).toEqual({ list: [1] });
  Object.assign((await ask("a", ({ state }) => state)) as object, { count: 9 });
  expect(await ask("a", count)).toBe(1);
});

test("a full mailbox makes callers wait for room, and drops those who give up", async () => {
  const { ask, tell } = scripted({ mailboxSize: 1 });
  const held = gate();
  await tell("a", held.pass);
  await tell("a", count);
  const impatient = tell("a", count, { timeoutMs: 5 });
  const admitted = vi.fn();
  const patient = tell("a", count).then(admitted);
  await expect(impatient).rejects.toMatchObject({ code: "TIMEOUT" });
  expect(admitted).not.toHaveBeenCalled();
  held.open();
  await patient;
  expect(await ask("a", count)).toBe(3);
});

test("only so many callers may wait for room", async () => {
  const { ask, tell } = scripted({ mailboxSize: 1 });
  const told = Array.from({ length: 10_001 }, () => tell("a", count));
  await expect(tell("a", count)).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
  await Promise.all(told);
  expect(await ask("a", count)).toBe(10_002);
});

test("giving up is ABORTED before a message begins, and OUTCOME_UNKNOWN after", async () => {
  const { ask } = scripted();
  const held = gate();
  const controller = new AbortController();
  const { signal } = controller;
  const outcomes = Promise.allSettled([ask("a", held.pass, { signal }), ask("a", count, { signal })]);
  await held.reached;
  controller.abort();
  expect(await outcomes).toMatchObject([{ reason: { code: "OUTCOME_UNKNOWN" } }, { reason: { code: "ABORTED" } }]);
  held.open();
  expect(await ask("a", count)).toBe(1);
  await expect(ask("a", gate().pass, { timeoutMs: 200 })).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN" });
});

test("a call that would wait for itself is an error", async () => {
  const { ask, tell } = scripted({ mailboxSize: 1 });
  await expect(ask("a", () => ask("a", count))).rejects.toMatchObject({ code: "INVALID_INPUT" });
  const cycle = ask("a", () => ask("b", () => ask("a", count)));
  await expect(cycle).rejects.toThrow('Scripted "a" -> Scripted "b" -> Scripted "a"');
  const overflow = ask("a", () => Promise.all([tell("a", count), tell("a", count)]));
  await expect(overflow).rejects.toMatchObject({ cause: { code: "LIMIT_EXCEEDED" } });
});

test("a tell, background work and code that outlives a handler may all ask its actor", async () => {
  const { ask, tell } = scripted();
  const replies: unknown[] = [];
  const askBack = async () => replies.push(await ask("a", count));
  const held = gate();
  await ask("a", async ({ background }) => {
    await tell("b", askBack);
    background(askBack);
    setTimeout(askBack);
    void ask("c", () => held.pass().then(askBack));
  });
  held.open();
  await expect.poll(() => replies).toEqual([1, 2, 3, 4]);
});

test("a handler inherits its sender's cause, and the chain survives being sent to another process", async () => {
  const { ask } = scripted();
  const sent = await causedBy({ correlationId: "c", id: "e" }, () => ask("a", () => serialize(currentCause(), "It")));
  const cause = deserialize(sent as string) as Cause;
  expect(cause).toMatchObject({ correlationId: "c", id: "e" });
  await expect(causedBy(cause, () => scripted().ask("a", count))).rejects.toThrow("would wait for itself");
});

test("bad definitions, options and calls are refused by name", async () => {
  const spec = { name: "A", messages: { a: z.void() }, initial: () => 0, on: { a: () => 1 } };
  expect(() => defineActor({ ...spec, on: {} } as never)).toThrow('on.a of "A" must be a function');
  expect(() => defineActor({ ...spec, messages: {} } as never)).toThrow("not in its messages");
  expect(() => scripted({ mailboxSize: 0 })).toThrow("mailboxSize must be");
  const { ask, runtime } = scripted();
  await expect(ask("", count)).rejects.toThrow("The actor id must be");
  await expect(ask("a", count, { timeout: 1 })).rejects.toThrow('no option "timeout"');
  await expect(runtime.actors.ask("a", "toString")).rejects.toThrow('no message "toString"');
  expect(runtime.live).toBe(0);
});
