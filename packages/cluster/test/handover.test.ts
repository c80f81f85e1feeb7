import { Leases } from "@contrail-es/leases";
import { defineActor, inMemory, memoryLog } from "contrail-es";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { recordingLogger } from "../../../test/support/apps.js";
import { memoryBackend } from "../../app/src/backend.js";
import { ranked, shardOf } from "../src/membership/shards.js";
import { codeOf, eventually, gate, inMemoryApps, join, natsApps, proxied, range, sees, worker } from "./fixtures.js";
import { IDS, savers } from "./savers.js";

const all = (total) => IDS.map(() => total);
const BRIEF = { timeoutMs: 100 };

/** An id whose shard goes to these nodes, in this order. */
function idRanked(...nodeIds: string[]) {
  const nodes = nodeIds.map((nodeId) => ({ nodeId }));
  const fits = (id) => ranked(shardOf(id), nodes).every((node, at) => node === nodes[at]);
  return range(1_000)
    .map((n) => `id-${n}`)
    .find(fits);
}

describe.each([
  ["in memory", inMemoryApps],
  ["on NATS", () => natsApps()],
])("%s", (_name, apps) => {
  /** Node a has every actor, and `move` then moves some, whose `onStop` is held until callers have tried for them. */
  async function expectWholeState(move) {
    const [open, held] = [apps(), gate()];
    const { Saver, twice, addToAll } = savers(() => held.opened);
    const a = await join(open, "a", [Saver]);
    const gateway = (await open()).cluster.actor(Saver);
    await addToAll(gateway);
    const add = (nodeId) => join(open, nodeId, [Saver]);
    const { id, done } = await move({ a, add });
    const totals = addToAll(gateway);
    expect(await codeOf((await open()).cluster.actor(Saver).ask(id, "work", 1, BRIEF))).not.toBe("ok");
    held.open();
    await done;
    expect([await totals, twice]).toEqual([all(2), []]);
  }

  test("an actor stops before it starts elsewhere, though three nodes join at once", () =>
    expectWholeState(async ({ add }) => {
      await Promise.all(["b", "c", "d"].map(add));
      return { id: idRanked("c", "b", "a") };
    }));

  test("an actor stops before it starts elsewhere, though its new owner leaves and others come", () =>
    expectWholeState(async ({ add }) => {
      const b = await add("b");
      await add("c");
      await b.node.leave();
      await add("d");
      return { id: idRanked("b", "c", "a") };
    }));

  test("an actor stops before it starts elsewhere, though its node leaves while two join", () =>
    expectWholeState(async ({ a, add }) => {
      const done = a.node.leave();
      await Promise.all(["b", "c"].map(add));
      return { id: idRanked("c", "b", "a"), done };
    }));

  test("an actor stops before it starts on a node that takes over its node's id", () =>
    expectWholeState(async ({ add }) => {
      await add("a");
      return { id: IDS[0] };
    }));

  test("app.actor on a hosting node reaches the one instance, whoever owns it", async () => {
    const [open, logger] = [apps(), recordingLogger()];
    const { Saver, twice, addToAll } = savers();
    const a = await join(open, "a", [Saver], { logger });
    const early = a.app.actor(Saver);
    expect(await early.ask("alone", "work", () => {})).toBe(1);
    expect(logger.lines).toEqual([]);
    const b = await join(open, "b", [Saver]);
    for (const actors of [early, b.app.actor(Saver, { idleMs: 9_000 }), b.app.cluster.actor(Saver)])
      await addToAll(actors);
    expect([await addToAll(early), twice]).toEqual([all(4), []]);
    expect(logger.lines).toEqual([expect.stringContaining("app.actor routes the ids that it does not own")]);
  });
});

test("an actor that a message starts again during its onStop is stopped again before it moves", async () => {
  const [open, held, reached] = [inMemoryApps(), gate(), gate()];
  const { Saver, twice } = savers(() => reached.open() ?? held.opened);
  const id = idRanked("b", "a");
  const a = await join(open, "a", [Saver]);
  await a.app.actor(Saver, { idleMs: 1 }).ask(id, "work");
  await reached.opened;
  await a.app.actor(Saver, { idleMs: 60_000 }).tell(id, "work");
  const b = await join(open, "b", [Saver]);
  const moved = b.app.cluster.actor(Saver).ask(id, "work");
  held.open();
  expect([await moved, twice]).toEqual([3, []]);
});

test("an actor that is slow to stop holds up no other, and the log names it when its time is up", async () => {
  const [open, held, logger] = [inMemoryApps(), gate(), recordingLogger()];
  const slow = idRanked("b", "a");
  const { Saver, twice } = savers((id) => id === slow && held.opened);
  const a = await join(open, "a", [Saver], { logger, timeoutMs: 700 });
  await Promise.all(IDS.map((id) => a.app.actor(Saver).ask(id, "work")));
  const actors = (await join(open, "b", [Saver])).app.cluster.actor(Saver);
  const others = IDS.filter((id) => id !== slow);
  expect(await Promise.all(others.map((id) => actors.ask(id, "work")))).toEqual(others.map(() => 2));
  expect(logger.lines).toEqual([]);
  await actors.ask(slow, "work");
  expect(twice).toEqual([slow]);
  expect(logger.lines).toContainEqual(expect.stringContaining(`did not stop within 700 ms: "${slow}"`));
  await join(open, "c", []);
  await sees(a.node, ["a", "b", "c"]);
  await actors.ask(slow, "work");
  expect(logger.lines.filter((line) => line.includes("did not stop"))).toHaveLength(1);
  held.open();
});

describe("a message from another actor to one that is moving", () => {
  async function start() {
    const [open, held, logger, id] = [inMemoryApps(), gate(), recordingLogger(), idRanked("b", "a")];
    const { Saver, twice } = savers(() => held.opened);
    const a = await join(open, "a", [Saver]);
    await a.app.actor(Saver).ask(id, "work");
    const { app } = await join(open, "b", [Saver], { logger });
    const actors = app.cluster.actor(Saver);
    const Relay = defineActor({
      name: "relay",
      messages: { run: z.any() },
      initial: () => ({}),
      on: { run: (_context, work) => work() },
    });
    onTestFinished(() => held.open());
    return { actors, id, held, twice, lines: logger.lines, inActor: (work) => app.actor(Relay).ask("r", "run", work) };
  }

  test("is taken at once, and handled after the old instance has stopped", async () => {
    const { actors, id, held, twice, lines, inActor } = await start();
    await inActor(() => actors.tell(id, "work"));
    const asked = inActor(() => actors.ask(id, "work"));
    expect(await codeOf(actors.ask(id, "work", 1, BRIEF))).not.toBe("ok");
    held.open();
    expect([await asked, twice, lines]).toEqual([3, [], []]);
  });

  test("starts it early after half of an ask's time, and the log says so", async () => {
    const { actors, id, twice, lines, inActor } = await start();
    await inActor(() => actors.ask(id, "work", 1, { timeoutMs: 1_000 }));
    expect([twice, lines]).toEqual([[id], [expect.stringContaining(`"${id}" starts early`)]]);
  });
});

test("app.actor in a process that does not host a hosted actor is reported", async () => {
  const [open, logger, Worker] = [inMemoryApps(), recordingLogger(), worker()];
  await join(open, "a", [Worker]);
  const app = await open({ logger });
  await app.cluster.actor(Worker).ask("x", "work");
  await app.actor(Worker).ask("x", "work");
  expect(logger.lines).toEqual([expect.stringContaining("though nodes of the cluster host it")]);
});

test("a node that restarts under its id does not wait for the lease of its dead self", async () => {
  const [open, Worker] = [natsApps(), worker()];
  const { app, proxy } = await proxied(open, { leaseMs: 600_000 });
  await app.cluster.join({ nodeId: "a", hosts: [Worker] });
  proxy.refuse(true);
  const again = await join(open, "a", [Worker]);
  expect(await again.app.cluster.actor(Worker).ask("x", "work", 1)).toBe(1);
  await app.close({ timeoutMs: 1 });
});

test("a node that loses its lease stops its actors, says so, and starts them again under the next", async () => {
  const [open, logger] = [natsApps(), recordingLogger()];
  const { Saver, twice, addToAll } = savers();
  const { app, proxy } = await proxied(open, { leaseMs: 600, logger });
  await app.cluster.join({ nodeId: "a", hosts: [Saver] });
  await addToAll(app.actor(Saver));
  proxy.refuse(true);
  const b = await join(open, "b", [Saver]);
  expect(await addToAll(b.app.cluster.actor(Saver))).toEqual(all(2));
  expect(logger.lines).toContainEqual(expect.stringContaining("their node has lost its lease"));
  proxy.refuse(false);
  await sees(b.node, ["a", "b"]);
  expect([await addToAll(b.app.cluster.actor(Saver)), twice]).toEqual([all(3), []]);
});

describe("beside a node of the first release, which announces only yieldedTo,", () => {
  async function start(Worker) {
    const [log, wait, logger] = [memoryLog(), { timeoutMs: 10_000 }, recordingLogger()];
    const leases = await new Leases(await memoryBackend(log).openBucket("leases", wait), 600_000, logger).open(wait);
    const app = inMemory({ log, logger });
    onTestFinished(() => app.close({ timeoutMs: 100 }).then(() => leases.close(wait)));
    const old = { nodeId: "old", address: "old", aggregates: [], actors: ["worker"] };
    return {
      app,
      join: () => app.cluster.join({ nodeId: "new", hosts: [Worker] }),
      announce: (joinedAt, yieldedTo) => leases.announce("node", { ...old, joinedAt, yieldedTo }, wait),
      announced: () => leases.members("node").find(({ info }) => info.nodeId === "new").info,
    };
  }

  test("a new node starts no actor until that one has yielded", async () => {
    const { app, join, announce, announced } = await start(worker());
    await announce(1, 1);
    await join();
    const ask = (options?) => codeOf(app.cluster.actor(worker()).ask(idRanked("new", "old"), "work", 1, options));
    expect(await ask(BRIEF)).not.toBe("ok");
    await announce(1, announced().joinedAt);
    expect(await ask()).toBe("ok");
  });

  test("a new node yields to that one only when its actors have stopped", async () => {
    const [held, reached] = [gate(), gate()];
    const Worker = worker(undefined, { onStop: () => reached.open() ?? held.opened });
    const { app, join, announce, announced } = await start(Worker);
    await join();
    await app.actor(Worker).ask(idRanked("old", "new"), "work");
    const joinedAt = announced().joinedAt + 1;
    await announce(joinedAt, joinedAt);
    await reached.opened;
    await app.cluster.actor(Worker).ask(idRanked("new", "old"), "work");
    expect(announced().yieldedTo).toBeLessThan(joinedAt);
    held.open();
    await eventually(() => expect(announced().yieldedTo).toBe(joinedAt));
  });
});
