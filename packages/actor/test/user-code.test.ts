import { AsyncLocalStorage } from "node:async_hooks";
import { isFromUserCode } from "@contrail-es/runtime";
import { ContrailError, inMemory } from "contrail-es";
import { expect, test, vi } from "vitest";
import { recordingLogger } from "../../../test/support/apps.js";
import { worker } from "../../cluster/test/fixtures.js";
import { count, gate, scripted, WAIT } from "./fixtures.js";

test.each(["UNAVAILABLE", "TIMEOUT", "ABORTED", "CLOSED", "LIMIT_EXCEEDED", "INVALID_INPUT"] as const)(
  "%s from a handler or onStart is the cause of an OUTCOME_UNKNOWN",
  async (code) => {
    const cause = new ContrailError(code, "Inner.");
    const fail = () => Promise.reject(cause);
    for (const call of [scripted().ask("a", fail), scripted({}, { onStart: fail }).ask("a", count)]) {
      const error = await call.catch((thrown) => thrown);
      expect(error).toMatchObject({ code: "OUTCOME_UNKNOWN", cause });
      expect([isFromUserCode(error), isFromUserCode(cause)]).toEqual([true, false]);
    }
  },
);

test("a rejection and an error of the user's own reach the asker as they are", async () => {
  for (const error of [new ContrailError("REJECTED", "No.", { reason: "sold-out" }), new RangeError("Far.")]) {
    await expect(scripted().ask("a", () => Promise.reject(error))).rejects.toBe(error);
  }
});

test("a nested ask that never got its turn does not pass for the outer one", async () => {
  const [{ ask, tell }, held] = [scripted(), gate()];
  await tell("busy", held.pass);
  const outer = ask("a", () => ask("busy", count, { timeoutMs: 5 }));
  await expect(outer).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN", cause: { code: "TIMEOUT" } });
  held.open();
});

test("handlers, onStart and background work see their own sender's async context, and onStop sees none", async () => {
  const [user, seen, held] = [new AsyncLocalStorage<string>(), [] as string[], gate()];
  const note = (what: string) => () => void seen.push(`${what} ${user.getStore()}`);
  const hooks = { onStart: note("start"), onStop: note("stop") };
  const { ask, runtime } = scripted({ backgroundConcurrency: 1 }, hooks);
  const send = (name: string) =>
    user.run(name, () =>
      ask("a", ({ background, signal }) => {
        note("handle")();
        background(() => held.pass().then(note("work")));
        if (name === "admin") signal.addEventListener("abort", note("abort"));
      }),
    );
  await Promise.all([send("admin"), send("guest"), ask("a", note("handle"))]);
  held.open();
  await user.run("operator", () => runtime.passivate(() => true, WAIT));
  expect(seen).toEqual([
    "start admin",
    "handle admin",
    "handle guest",
    "handle undefined",
    "work admin",
    "work guest",
    "stop undefined",
    "abort undefined",
  ]);
});

test("a stuck handler, onStart and onStop are each reported by name", async () => {
  const [logger, held] = [recordingLogger(), gate()];
  const app = inMemory({ logger, timeoutMs: 20 });
  const stuckIn = (place: string) => (context: { id: string }) => context.id === place && held.pass();
  const Worker = worker(stuckIn("handler"), { onStart: stuckIn("start"), onStop: stuckIn("stop") });
  for (const id of ["handler", "start", "stop"]) await app.actor(Worker, { idleMs: 1 }).tell(id, "work", 1, WAIT);
  await vi.waitFor(() =>
    expect(logger.lines.toSorted()).toEqual([
      expect.stringContaining('worker "handler", in its handler of "work", has not returned'),
      expect.stringContaining('worker "start", in onStart, has not returned'),
      expect.stringContaining('worker "stop", in onStop, has not returned'),
    ]),
  );
  held.open();
  await app.close(WAIT);
});
