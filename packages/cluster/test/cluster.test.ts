import { describe, expect, test } from "vitest";
import {
  codeOf,
  eventually,
  gate,
  idIn,
  inMemoryApps,
  Journal,
  join,
  journal,
  natsApps,
  notes,
  range,
  sees,
  worker,
} from "./fixtures.js";

// So long that whatever waited for a lease to run out would fail its test.
const LONG_LEASE = { leaseMs: 600_000 };

describe.each([
  ["in memory", inMemoryApps],
  ["on NATS", () => natsApps()],
])("%s", (_name, apps) => {
  test("nodes hear of those who join and leave, and share out all the shards", async () => {
    const open = apps();
    const a = await join(open, "a", [Journal], LONG_LEASE);
    const changes = [];
    a.node.onChange(({ joined, left }) => changes.push([joined, left].map((all) => all.map(({ nodeId }) => nodeId))));
    const b = await join(open, "b", [Journal], LONG_LEASE);
    await sees(a.node, ["a", "b"]);
    const owners = await (await open()).cluster.owners(Journal);
    expect(range(256).filter((shard) => owners[shard] === "a")).toEqual(a.node.shards());
    expect(range(256).filter((shard) => owners[shard] !== "a")).toEqual(b.node.shards());
    await b.node.leave();
    await sees(a.node, ["a"]);
    expect(changes).toEqual([
      [["b"], []],
      [[], ["b"]],
    ]);
    expect([a.node.shards(), b.node.shards()]).toEqual([range(256), []]);
  });

  test("a process that hosts nothing reaches each id at its owner, among the nodes that host its type", async () => {
    const open = apps();
    const decidedAt = [];
    const at = (name) => journal(() => decidedAt.push(name));
    const a = await join(open, "a", [at("a")]);
    const b = await join(open, "b", [at("b"), worker(() => "b")]);
    await sees(a.node, ["a", "b"]);
    const { cluster } = await open();
    const ids = [a, b].map(({ node }) => idIn(node.shards(Journal)));
    for (const id of ids) await cluster.aggregate(Journal).execute(id, "note", 1);
    expect(decidedAt).toEqual(["a", "b"]);
    expect(await Promise.all(ids.map((id) => cluster.actor(worker()).ask(id, "work")))).toEqual(["b", "b"]);
    expect(await cluster.members()).toMatchObject([{ actors: [] }, { aggregates: ["journal"], actors: ["worker"] }]);
  });

  test("rich values, large values and errors survive the hop", async () => {
    const open = apps();
    const Worker = worker((_context, input) => {
      if (input === "fail") throw Object.assign(new RangeError("too far"), { code: "E_FAR" });
      return input;
    });
    await join(open, "a", [Journal, Worker]);
    const { cluster } = await open();
    const [journals, workers] = [cluster.aggregate(Journal), cluster.actor(Worker)];
    const rich = { at: new Date(5), big: 7n, map: new Map([["a\t\n", new Set([1])]]), bytes: Uint8Array.of(1) };
    const { events } = await journals.execute("x", "note", rich, { metadata: { by: 1n }, correlationId: "c" });
    expect([events[0].data, events[0].metadata, events[0].correlationId]).toEqual([rich, { by: 1n }, "c"]);
    expect(await workers.ask("x", "work", rich)).toEqual(rich);
    await expect(journals.execute("x", "refuse", rich)).rejects.toMatchObject({
      code: "REJECTED",
      reason: "not-today",
      details: rich,
    });
    await expect(journals.execute("x", "count", 1, { expectedVersion: 0 })).rejects.toMatchObject({
      code: "VERSION_CONFLICT",
      actualVersion: 1,
    });
    await expect(journals.execute("x", "count", "one")).rejects.toMatchObject({
      code: "INVALID_INPUT",
      issues: [{ path: [] }],
    });
    await expect(workers.ask("x", "work", "fail")).rejects.toMatchObject({
      name: "RangeError",
      code: "E_FAR",
      message: "too far",
    });
    const large = "a😀日".repeat(400_000);
    expect((await workers.ask("x", "work", large)) === large).toBe(true);
    expect(await codeOf(workers.ask("x", "work", "a".repeat(17 << 20)))).toBe("LIMIT_EXCEEDED");
  });

  test("a call with no live host is UNAVAILABLE, unless a host joins in time", async () => {
    const open = apps();
    const app = await open();
    const journals = app.cluster.aggregate(Journal);
    const brief = { timeoutMs: 100 };
    const calls = [journals.execute("x", "count", 1, brief), app.cluster.actor(worker()).tell("x", "work", 1, brief)];
    const patient = journals.execute("x", "count", 2);
    expect(await Promise.all(calls.map(codeOf))).toEqual(["UNAVAILABLE", "UNAVAILABLE"]);
    await join(open, "a", [Journal]);
    await patient;
    expect(await notes(app, "x")).toEqual([2]);
  });

  test("calls to one id take effect once and in order while nodes come and go", async () => {
    const open = apps();
    const handled = [];
    const Worker = worker((_context, n) => void handled.push(n));
    let { node } = await join(open, "n0", [Journal, Worker]);
    const app = await open();
    const calls = [];
    let sent = 0;
    const sending = setInterval(() => {
      const n = sent++;
      calls.push(
        codeOf(app.cluster.aggregate(Journal).execute("x", "count", n)),
        codeOf(app.cluster.actor(Worker).ask("x", "work", n)),
      );
    }, 1);
    for (const turn of range(5)) {
      const next = await join(open, `n${turn + 1}`, [Journal, Worker]);
      await eventually(() => expect(sent).toBeGreaterThan(20 * (turn + 1)));
      await calls.at(-1);
      await node.leave();
      node = next.node;
    }
    clearInterval(sending);
    expect(new Set(await Promise.all(calls))).toEqual(new Set(["ok"]));
    expect([await notes(app, "x"), handled]).toEqual([range(sent), range(sent)]);
  });

  test.each(["leave", "close"])(
    "%s finishes the work in flight, stops its actors and hands over at once",
    async (how) => {
      const open = apps();
      const [held, steps] = [gate(), []];
      const hold = () => {
        steps.push("begun");
        return held.opened;
      };
      const a = await join(
        open,
        "a",
        [journal(hold), worker(hold, { onStop: () => steps.push("stopped") })],
        LONG_LEASE,
      );
      const b = await join(open, "b", [Journal, worker(() => steps.push("moved"))], LONG_LEASE);
      await sees(a.node, ["a", "b"]);
      const id = idIn(a.node.shards());
      const workers = b.app.cluster.actor(worker());
      const calls = [b.app.cluster.aggregate(Journal).execute(id, "note", 1), workers.ask(id, "work")];
      await eventually(() => expect(steps).toHaveLength(2));
      const gone = how === "leave" ? a.node.leave() : a.app.close();
      held.open("done");
      await gone;
      expect(await Promise.all(calls)).toMatchObject([{ version: 1 }, "done"]);
      await workers.ask(id, "work");
      expect(steps).toEqual(["begun", "begun", "stopped", "moved"]);
    },
  );

  test("an actor stops when its shard goes to a new node", async () => {
    const open = apps();
    const stopped = [];
    const Worker = worker(undefined, { onStop: ({ id }) => stopped.push(id) });
    const a = await join(open, "a", [Worker]);
    await Promise.all(range(20).map((n) => a.app.cluster.actor(Worker).ask(`id-${n}`, "work")));
    const b = await join(open, "b", [Worker]);
    await eventually(() => expect(stopped).toContain(idIn(b.node.shards())));
    expect(stopped).not.toContain(idIn(a.node.shards()));
  });

  test("an actor whose shard goes to a new node works off its mailbox and stops before it starts there", async () => {
    const open = apps();
    const [held, steps] = [gate(), []];
    const Worker = worker(
      async (_context, n) => {
        if (n === 1) await held.opened;
        steps.push(n);
      },
      { onStop: () => steps.push("stopped") },
    );
    const [a, b] = [await join(open, "a", [Worker]), await join(open, "b", [Worker])];
    const id = idIn(b.node.shards());
    await b.node.leave();
    const workers = b.app.cluster.actor(Worker);
    for (const n of [1, 2]) await workers.tell(id, "work", n);
    await b.app.cluster.join({ nodeId: "b", hosts: [Worker] });
    await sees(a.node, ["a", "b"]);
    const moved = workers.ask(id, "work", 3);
    expect(await codeOf(workers.ask(id, "work", 4, { timeoutMs: 100 }))).not.toBe("ok");
    expect(steps).toEqual([]);
    held.open();
    await moved;
    expect(steps.slice(0, 4)).toEqual([1, 2, "stopped", 3]);
  });

  test("an ask that comes round to its sender through another node is an error, and a tell is not", async () => {
    const open = apps();
    const relay = (app) =>
      worker((_context, [step, ...rest]) => step && app.cluster.actor(worker())[step.by](step.to, "work", rest));
    const [a, b] = [await open(), await open()];
    const nodes = [await a.cluster.join({ hosts: [relay(a)] }), await b.cluster.join({ hosts: [relay(b)] })];
    await eventually(() => expect(nodes[0].members()).toHaveLength(2));
    const [x, y] = nodes.map((node) => idIn(node.shards()));
    const round = (by) =>
      b.cluster.actor(worker()).ask(x, "work", [
        { by: "ask", to: y },
        { by, to: x },
      ]);
    await expect(round("ask")).rejects.toMatchObject({
      code: "INVALID_INPUT",
      message: expect.stringContaining("would wait for itself"),
    });
    expect(await codeOf(round("tell"))).toBe("ok");
  });

  test("each leader's signal aborts before the next leads with a higher token, after stop, close or a throw", async () => {
    const open = apps();
    const terms = [];
    const lead =
      (name) =>
      ({ token, signal }) => {
        terms.push({ name, token, signal, alone: terms.every((term) => term.signal.aborted) });
        if (terms.length === 3) throw new Error("no good");
      };
    const [a, b] = [await open(LONG_LEASE), await open(LONG_LEASE)];
    const first = await a.cluster.elect("chief", lead("a"));
    const second = await b.cluster.elect("chief", lead("b"));
    expect([first.leading, second.leading]).toEqual([true, false]);
    await first.stop();
    await eventually(() => expect(second.leading).toBe(true));
    await a.cluster.elect("chief", lead("a"));
    await b.close();
    await eventually(() => expect(terms).toHaveLength(4));
    expect(terms.map(({ name }) => name)).toEqual(["a", "b", "a", "a"]);
    expect(terms.filter(({ alone, token }, n) => !alone || token <= terms[n - 1]?.token)).toEqual([]);
    expect(await a.cluster.leaders()).toMatchObject([{ name: "chief", token: terms[3].token }]);
  });
});

test("bad arguments and a second join are refused, and a node that left can join again", async () => {
  const { app, node } = await join(inMemoryApps(), "a", [Journal]);
  const { cluster } = app;
  await expect(cluster.join({ hosts: [] })).rejects.toThrow("already a node");
  await node.leave();
  const calls = [
    cluster.join(),
    cluster.join({ hosts: [{}] }),
    cluster.join({ hosts: [Journal, journal()] }),
    cluster.join({ nodeId: "", hosts: [] }),
    cluster.elect("chief"),
    cluster.aggregate(Journal).execute("x", "missing"),
    cluster.actor(worker()).ask("x", "missing"),
  ];
  expect(await Promise.all(calls.map(codeOf))).toEqual(calls.map(() => "INVALID_INPUT"));
  await cluster.join({ hosts: [Journal] });
  expect(await cluster.aggregate(Journal).execute("x", "count", 1)).toMatchObject({ version: 1 });
});
