import { defineActor, inMemory } from "contrail-es";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { recordingLogger } from "../../../test/support/apps.js";
import { Journal } from "../../cluster/test/fixtures.js";
import { count, gate, scripted, WAIT } from "./fixtures.js";

function open() {
  const logger = recordingLogger();
  const app = inMemory({ logger });
  onTestFinished(() => app.close({ timeoutMs: 100 }));
  return { app, lines: logger.lines };
}

/** Each call gives a new definition, as a module that is loaded again does. */
function tickets(version = "v1", steps: string[] = []) {
  return defineActor({
    name: "tickets",
    messages: { next: z.custom<(() => unknown) | undefined>().optional() },
    initial: () => ({ last: 0 }),
    onStart: () => steps.push(`start ${version}`),
    onStop: () => steps.push(`stop ${version}`),
    on: {
      async next({ state }, pause) {
        const last = state.last;
        await pause?.();
        state.last = last + 1;
        return `${version}:${state.last}`;
      },
    },
  });
}

test("handles got with the same options, other options or none reach one instance", async () => {
  const [{ app }, Tickets] = [open(), tickets()];
  const options = [{ idleMs: 9_000 }, { idleMs: 9_000 }, { mailboxSize: 5 }, undefined];
  const replies = options.map((each) => app.actor(Tickets, each).ask("a", "next"));
  expect(await Promise.all(replies)).toEqual(["v1:1", "v1:2", "v1:3", "v1:4"]);
  expect(app.actor(Tickets, { idleMs: 1 })).toBe(app.actor(Tickets));
});

test("new options apply to the actors that are live, and bad ones change nothing", async () => {
  const [{ app }, steps, held] = [open(), [], gate()];
  const Tickets = tickets("v1", steps);
  const actors = app.actor(Tickets, { mailboxSize: 1 });
  await actors.tell("a", "next", held.pass);
  await actors.tell("a", "next");
  const waiting = actors.tell("a", "next");
  expect(() => app.actor(Tickets, { mailboxSize: 0 })).toThrow("mailboxSize");
  app.actor(Tickets, { mailboxSize: 2 });
  await waiting;
  held.open();
  expect(await actors.ask("a", "next")).toBe("v1:4");
  app.actor(Tickets, { idleMs: 1 });
  await expect.poll(() => steps).toEqual(["start v1", "stop v1"]);
});

test("a new definition with the same name runs its handlers on the live instance, and the log says so once", async () => {
  const [{ app, lines }, steps] = [open(), []];
  const replies = ["v1", "v2", "v3"].map((version) => app.actor(tickets(version, steps)).ask("a", "next"));
  expect(await Promise.all(replies)).toEqual(["v1:1", "v2:2", "v3:3"]);
  await app.close();
  expect(steps).toEqual(["start v1", "stop v1"]);
  expect(lines).toEqual([expect.stringContaining('"tickets" has more than one definition')]);
});

test("unrelated actors that share a name keep their own states, and the log says so", async () => {
  const { app, lines } = open();
  const Other = defineActor({
    name: "tickets",
    messages: { read: z.void() },
    initial: () => "its own",
    on: { read: ({ state }) => state },
  });
  await app.actor(tickets()).ask("a", "next");
  expect(await app.actor(Other).ask("a", "read")).toBe("its own");
  expect(lines).toEqual([expect.stringContaining("Give each its own name")]);
});

test("evict also stops the actor that a message starts again after onStop", async () => {
  const held = gate();
  const onStop = vi.fn(held.pass);
  const { ask, runtime } = scripted({ idleMs: 1 }, { onStop });
  await ask("a", count);
  await held.reached;
  const reply = ask("a", count);
  const evicted = runtime.evict(() => true, WAIT);
  held.open();
  await evicted;
  expect([runtime.live, onStop.mock.calls.length, await reply]).toEqual([0, 2, 1]);
});

test("commands through aggregate handles got with equal options share one queue", async () => {
  const { app } = open();
  const execute = (n: number) =>
    app.aggregate(Journal, { maxRetries: 0, snapshots: { every: 5 } }).execute("a", "count", n);
  const outcomes = await Promise.all([1, 2, 3].map(execute));
  expect(outcomes.map(({ version }) => version)).toEqual([1, 2, 3]);
});

test("aggregate options that change again and again are reported once", () => {
  const { app, lines } = open();
  for (let call = 0; call < 50; call++) app.aggregate(Journal, { snapshots: () => false });
  expect(lines).toEqual([expect.stringContaining("Give the options once")]);
});
