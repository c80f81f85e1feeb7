import assert from "node:assert/strict";
import { once } from "node:events";
import type { App } from "@contrail-es/app";
import { ContrailError, type Schema, sleep } from "@contrail-es/runtime";
import { ODD_NAMES } from "../odd-names.js";

type Bus = App["bus"];

const upTo = (count: number): number[] => [...Array(count).keys()];

async function until(holds: () => boolean): Promise<void> {
  for (const end = performance.now() + 10_000; !holds(); await sleep(2)) {
    assert.ok(performance.now() < end, `This never came true: ${holds}`);
  }
}

function gate(): { opened: Promise<void>; open(): void } {
  let open = (): void => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

async function record(bus: Bus, pattern: string, group?: string): Promise<unknown[]> {
  const seen: unknown[] = [];
  await bus.subscribe(pattern, ({ data }) => void seen.push(data), { group });
  return seen;
}

/** Doubles a number, and takes its time over some. */
const doubled: Schema<number> = {
  "~standard": {
    version: 1,
    vendor: "contrail",
    validate(value) {
      if (typeof value !== "number") return { issues: [{ message: "not a number" }] };
      return value % 3 === 0 ? sleep(2).then(() => ({ value: value * 2 })) : { value: value * 2 };
    },
  },
};
const typed = { name: "typed", schema: doubled, reply: doubled };

/** What every bus must do, between two of its ends. */
export const BUS_CASES: Readonly<Record<string, (bus: Bus, other: Bus) => Promise<void>>> = {
  async "every subscriber gets a publisher's messages in order"(bus, other) {
    const [near, far] = [await record(bus, "a"), await record(other, "a")];
    await Promise.all(upTo(500).map((at) => bus.publish("a", at)));
    await until(() => near.length === 500 && far.length === 500);
    assert.deepEqual([near, far], [upTo(500), upTo(500)]);
  },

  async "rich values arrive as copies"(bus, other) {
    const seen = await record(other, "a");
    const data = {
      at: new Date(5),
      big: 2n ** 70n,
      map: new Map([[1, new Set([undefined])]]),
      bytes: Uint8Array.of(1),
    };
    await bus.publish("a", data);
    await until(() => seen.length === 1);
    assert.deepEqual(seen[0], data);
    assert.notEqual(seen[0], data);
  },

  async "* stands for one part, and > for one or more"(bus, other) {
    const [one, rest] = [await record(other, "a.*"), await record(other, "a.>")];
    for (const topic of ["a", "b.b", "a.b", "a.b.c", "a.end"]) await bus.publish(topic, topic);
    await until(() => one.includes("a.end") && rest.includes("a.end"));
    assert.deepEqual(one, ["a.b", "a.end"]);
    assert.deepEqual(rest, ["a.b", "a.b.c", "a.end"]);
  },

  async "odd topics and groups stay apart, and arrive as they were written"(bus, other) {
    const topics = [...ODD_NAMES.filter((name) => !/[.*>]/.test(name)), "a*", ">a", "$JS.API.INFO"];
    const seen: string[][] = [];
    for (const name of topics) await other.subscribe(name, ({ topic }) => seen.push([name, topic]), { group: name });
    for (const name of topics) await bus.request(name);
    assert.deepEqual(
      seen,
      topics.map((name) => [name, name]),
    );
  },

  async "a wildcard in a topic, an empty part and a > in the middle are refused"(bus) {
    for (const topic of ["*", "a.>", "", "a..b", ".a"])
      await assert.rejects(bus.publish(topic), { code: "INVALID_INPUT" });
    for (const pattern of [">.a", "", "a."]) await assert.rejects(record(bus, pattern), { code: "INVALID_INPUT" });
  },

  async "a group shares the messages, and each group gets them all"(bus, other) {
    const [a, b, c] = [await record(bus, "a", "g"), await record(other, "a", "g"), await record(other, "a", "h")];
    for (const at of upTo(200)) await bus.publish("a", at);
    await until(() => a.length + b.length >= 200 && c.length === 200);
    assert.deepEqual(
      [...a, ...b].map(Number).sort((x, y) => x - y),
      upTo(200),
    );
    assert.ok(a.length > 0 && b.length > 0);
  },

  async "a request gets the handler's result, and an observer does not answer"(bus, other) {
    const observed = gate();
    await other.subscribe(">", observed.open, { reply: false });
    await other.subscribe("a", ({ data }) => observed.opened.then(() => sleep(1)).then(() => new Set([data])));
    assert.deepEqual(await bus.request("a", 1n), new Set([1n]));
  },

  async "an error keeps its code and reason on the way back"(bus, other) {
    await other.subscribe("a", () => Promise.reject(new ContrailError("REJECTED", "No.", { reason: "sold-out" })));
    await assert.rejects(bus.request("a"), { name: "ContrailError", code: "REJECTED", reason: "sold-out" });
  },

  async "a request with no responder is UNAVAILABLE, and one with no reply is a TIMEOUT"(bus, other) {
    await assert.rejects(bus.request("a", 1, { timeoutMs: 600_000 }), { code: "UNAVAILABLE" });
    await other.subscribe("a", () => {}, { reply: false });
    await assert.rejects(bus.request("a", 1, { timeoutMs: 30 }), { code: "TIMEOUT" });
  },

  async "a typed topic is checked at both ends, and transformed once"(bus, other) {
    await assert.rejects(bus.publish(typed, "x" as never), { code: "INVALID_INPUT" });
    await other.subscribe(typed, ({ data }) => (data === 0 ? ("x" as never) : data + 1));
    assert.equal(await bus.request(typed, 5), 22);
    await assert.rejects(bus.request("typed", "x"), { code: "INVALID_INPUT" });
    await assert.rejects(bus.request("typed", 0), { code: "INVALID_INPUT" });
    await other.subscribe("untyped", () => "x");
    await assert.rejects(bus.request({ ...typed, name: "untyped" }, 1), { code: "INVALID_INPUT" });
  },

  async "an async schema does not reorder messages, even around one that it refuses"(bus, other) {
    const seen = await record(other, "typed");
    const refusing = {
      ...typed,
      schema: { "~standard": { ...doubled["~standard"], validate: () => Promise.reject(new Error("no")) } },
    };
    await Promise.allSettled(
      upTo(30).flatMap((at) => [
        at % 2 ? bus.publish("typed", at) : bus.publish(typed, at),
        bus.publish(refusing, 0 as never),
      ]),
    );
    await until(() => seen.length === 30);
    assert.deepEqual(seen, upTo(30));
  },

  async "a message sent by a handler carries correlation and causation on"(bus, other) {
    await other.subscribe("first", async ({ id }) => [id, await other.request("second")]);
    await bus.subscribe("second", ({ correlationId, causationId }) => ({ correlationId, causationId }));
    const [id, second] = (await bus.request("first", 1, { correlationId: "talk" })) as unknown[];
    assert.deepEqual(second, { correlationId: "talk", causationId: id });
  },

  async "middleware wraps both phases, outermost first, and may add metadata"(bus) {
    const steps: string[] = [];
    bus.use((context, next) => {
      steps.push(context.phase);
      if (context.phase === "publish") context.metadata = { ...context.metadata, trace: 1 };
      return next();
    });
    await bus.subscribe("a", ({ metadata }) => metadata, { middleware: [(_, next) => steps.push("own") && next()] });
    assert.deepEqual(await bus.request("a", 1, { metadata: { user: 2 } }), { user: 2, trace: 1 });
    assert.deepEqual(steps, ["publish", "handle", "own"]);
  },

  async "a handler that throws harms no other, and gets the next message"(bus, other) {
    let calls = 0;
    await other.subscribe("a", () => assert.fail(`call ${++calls}`));
    const seen = await record(other, "a");
    for (const at of upTo(3)) await bus.publish("a", at);
    await until(() => calls === 3 && seen.length === 3);
  },

  async "a slow handler keeps the oldest messages, counts the rest, and holds up no other"(bus, other) {
    const [{ opened, open }, handled] = [gate(), [] as unknown[]];
    const slow = await other.subscribe("a.*", ({ data }) => handled.push(data) && opened, {
      queueSize: 3,
      concurrency: 2,
    });
    const quick = await record(other, "a.b");
    for (const at of upTo(20)) await bus.publish("a.b", at);
    await assert.rejects(bus.request("a.c"), { code: "UNAVAILABLE" });
    await until(() => quick.length === 20);
    assert.deepEqual([handled, slow.dropped], [upTo(2), 16]);
    const stopped = slow.stop();
    open();
    await stopped;
    assert.deepEqual(handled, upTo(5));
    await assert.rejects(other.request("a.c"), { code: "UNAVAILABLE" });
  },

  async "a stop that runs out of time aborts the handler and drops its queue"(bus) {
    let signal: AbortSignal | undefined;
    const stuck = await bus.subscribe("a", (message) => {
      signal = message.signal;
      return once(signal, "abort");
    });
    const seen = await record(bus, "a");
    for (const at of upTo(3)) await bus.publish("a", at);
    await until(() => seen.length === 3);
    await stuck.stop({ timeoutMs: 20 });
    assert.deepEqual([signal?.aborted, stuck.dropped], [true, 2]);
  },

  async "a handler can stop its own subscription"(bus, other) {
    const own = await other.subscribe("a", (): Promise<string> => own.stop({ timeoutMs: 600_000 }).then(() => "bye"));
    assert.equal(await bus.request("a"), "bye");
    await own.stop();
    await assert.rejects(other.request("a"), { code: "UNAVAILABLE" });
  },
};
