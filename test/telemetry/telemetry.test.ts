import { context, metrics, SpanStatusCode, trace } from "@opentelemetry/api";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import { defineActor, defineProjection, inMemory, memoryLog, reject } from "contrail-es";
import { createHandler } from "contrail-es/http";
import { manualClock } from "contrail-es/testing";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { as, Book } from "../../packages/api/test/school.js";
import { activity, caller, start } from "../../packages/workflow/test/calling.js";
import { Account } from "../support/account.js";
import { newNamespace, openApp, recordingLogger } from "../support/apps.js";

const TRACE = "0af7651916cd43dd8448eb211c80319c";
const one = { amount: 1 };

function collectSpans() {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  onTestFinished(() => {
    trace.disable();
    context.disable();
  });
  const spans = () => exporter.getFinishedSpans();
  const pathOf = (span) => {
    const parent = spans().find((other) => other.spanContext().spanId === span.parentSpanContext?.spanId);
    return parent ? `${pathOf(parent)} > ${span.name}` : span.name;
  };
  return { spans, paths: () => spans().map(pathOf).sort() };
}

function collectMetrics() {
  const reader = new (class extends MetricReader {
    async onShutdown() {}
    async onForceFlush() {}
  })();
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  onTestFinished(() => metrics.disable());
  return async () => {
    const { scopeMetrics } = (await reader.collect()).resourceMetrics;
    return scopeMetrics.flatMap((scope) =>
      scope.metrics.flatMap(({ descriptor, dataPoints }) =>
        dataPoints.map(({ attributes, value }) => ({
          name: descriptor.name,
          ...attributes,
          value: value.count ?? value,
        })),
      ),
    );
  };
}

const post = (handler, id, command, amount, flags = "01") =>
  handler(
    new Request(`http://127.0.0.1/aggregates/account/${id}/${command}`, {
      method: "POST",
      headers: { "content-type": "application/json", traceparent: `00-${TRACE}-b7ad6b7169203331-${flags}` },
      body: JSON.stringify({ amount }),
    }),
  );

const Counts = defineProjection({
  name: "counts",
  from: [Account],
  key: ({ aggregateId }) => aggregateId,
  initial: () => 0,
  on: { Deposited: (count) => count + 1 },
});

test("each attempt at an activity has a span and a duration, and the first continues the trace of its event", async () => {
  const { spans, paths } = collectSpans();
  const read = collectMetrics();
  const [Charge] = activity((_input, { attempt }) => (attempt === 1 ? JSON.parse("{") : reject("declined")));
  const { clock, note } = await start(caller([Charge]));
  await note("a");
  await clock.advance(1_000);
  expect(paths()).toContain("execute pad.note > handle caller > activity charge");
  const attempts = spans().filter(({ name }) => name === "activity charge");
  expect(attempts.map(({ attributes }) => attributes["error.type"])).toEqual(["SyntaxError", "REJECTED"]);
  expect((await read()).filter(({ name }) => name === "contrail.activity.duration")).toMatchObject(
    ["threw", "rejected"].map((result) => ({ "contrail.activity": "charge", "contrail.result": result, value: 1 })),
  );
});

test("an operation has a span around its transaction, and a duration by its name and outcome", async () => {
  const { paths } = collectSpans();
  const read = collectMetrics();
  await using app = inMemory();
  await app.run(Book, { course: "c" }, as("ada"));
  expect(paths()).toEqual(expect.arrayContaining(["run book", "run book > transaction"]));
  await expect(app.run(Book, {}, as("ada"))).rejects.toThrow();
  const durations = (await read()).filter(({ name }) => name === "contrail.operation.duration");
  expect(durations).toMatchObject([
    { "contrail.operation": "book", value: 1 },
    { "contrail.operation": "book", "error.type": "INVALID_INPUT", value: 1 },
  ]);
});

test("one trace runs from HTTP through routing, the command and the append to the handlers that react", async () => {
  const { spans, paths } = collectSpans();
  const namespace = newNamespace();
  const [edge, owner, reader] = await Promise.all([1, 2, 3].map(() => openApp({ namespace })));
  await owner.cluster.join({ hosts: [Account] });
  await reader.project(Counts);
  const Deposited = ({ aggregateId }) => reader.aggregate(Account).execute(aggregateId, "withdraw", one);
  await reader.subscribe({ name: "fees", from: [Account], on: { Deposited } });

  const response = await post(createHandler(edge, { aggregates: [Account], routed: true }), "a", "deposit", 5);
  expect(response.status).toBe(200);

  const http = "POST /aggregates/{type}/{id}/{command}";
  const execute = `${http} > route account.deposit > execute account.deposit`;
  await expect
    .poll(paths, { timeout: 20_000 })
    .toEqual([
      http,
      `${http} > route account.deposit`,
      execute,
      `${execute} > append account`,
      `${execute} > handle counts@1`,
      `${execute} > handle fees`,
      `${execute} > handle fees > execute account.withdraw`,
      `${execute} > handle fees > execute account.withdraw > append account`,
    ]);
  expect(new Set(spans().map((span) => span.spanContext().traceId))).toEqual(new Set([TRACE]));
});

test("commands that share a commit each have its append in their own trace", async () => {
  const { spans, paths } = collectSpans();
  await using app = inMemory();
  await Promise.all([1, 2, 3].map(() => app.aggregate(Account).execute("a", "deposit", one)));
  expect((await app.store.stats()).commits).toBe(1);
  expect(paths().filter((path) => path === "execute account.deposit > append account")).toHaveLength(3);
  expect(new Set(spans().map((span) => span.spanContext().traceId)).size).toBe(3);
});

test("a span names the kind of a failure and nothing of its message, and a rejection is no error", async () => {
  const { spans } = collectSpans();
  await using app = inMemory();
  await app
    .aggregate(Account)
    .execute("a", "withdraw", one)
    .catch(() => {});
  await app
    .aggregate(Account)
    .execute("a", "deposit", { amount: "secret" })
    .catch(() => {});
  expect(spans().map(({ status, attributes, events }) => [status, attributes["error.type"], events])).toEqual([
    [{ code: SpanStatusCode.UNSET }, "REJECTED", []],
    [{ code: SpanStatusCode.ERROR }, "INVALID_INPUT", []],
  ]);
});

test("a handler does not run under the span that started its subscription, and an old event gets no span", async () => {
  const { paths } = collectSpans();
  await using app = inMemory();
  const active = [];
  const on = { Deposited: () => active.push(trace.getActiveSpan()) };
  const subscription = await trace
    .getTracer("test")
    .startActiveSpan("start", () => app.subscribe({ name: "s", from: [Account], on }));
  const old = { type: "Deposited", data: one, time: new Date(0) };
  await subscription.waitFor((await app.store.append("account", "a", [old], { expectedVersion: 0 })).position);
  expect(active).toEqual([undefined]);
  expect(paths()).toEqual(["append account"]);
});

test("only an event of a sampled trace stores its context", async () => {
  const log = memoryLog();
  await using app = inMemory({ log });
  const handler = createHandler(app, { aggregates: [Account] });
  await post(handler, "off", "deposit", 1);
  collectSpans();
  await post(handler, "unsampled", "deposit", 1, "00");
  await post(handler, "sampled", "deposit", 1);
  const entries = await Promise.all([1, 2, 3].map((sequence) => log.get(sequence, { timeoutMs: 1_000 })));
  expect(entries.map(({ body }) => body.includes("traceparent"))).toEqual([false, false, true]);
});

test("metrics count what happened, and no label holds an aggregate id", async () => {
  const read = collectMetrics();
  const namespace = newNamespace();
  const id = "id-that-must-not-show";
  const first = await openApp({ namespace });
  const snapshots = { every: 2 };
  const app = await openApp({ namespace });
  await app.aggregate(Account, { snapshots }).execute(id, "deposit", one);
  await first.aggregate(Account, { snapshots }).execute(id, "deposit", one);
  await first.close();
  await app.aggregate(Account).execute(id, "deposit", one);
  await app.aggregate(Account, { snapshots, cacheSize: 100 }).load(id);

  const fail = () => Promise.reject(new Error("no"));
  const parking = await app.subscribe({
    name: "parks",
    from: [Account],
    on: { Deposited: fail },
    onError: () => "park",
  });
  await app.subscribe({ name: "stuck", from: [Account], on: { Deposited: fail } });
  await parking.waitFor(await app.store.head());
  await app.cluster.join({ hosts: [Account] });
  const waits = [];
  const on = { wait: () => new Promise((resolve) => waits.push(resolve)), pass() {} };
  const actors = app.actor(
    defineActor({ name: "slow", messages: { wait: z.undefined(), pass: z.undefined() }, initial: () => ({}), on }),
  );
  for (const message of ["wait", "pass", "pass"]) await actors.tell(id, message);
  await expect.poll(() => waits).toHaveLength(1);

  const points = await read();
  waits[0]();
  const account = { "contrail.namespace": namespace, "contrail.aggregate.type": "account" };
  for (const point of [
    { name: "contrail.events", ...account, value: 3 },
    { name: "contrail.conflicts", ...account, value: 1 },
    { name: "contrail.command.duration", ...account, "contrail.command": "deposit", value: 3 },
    { name: "contrail.store.duration", "contrail.operation": "append", value: 4 },
    { name: "contrail.cache.lookups", ...account, "contrail.hit": false, value: 3 },
    { name: "contrail.cache.lookups", ...account, "contrail.hit": true, value: 2 },
    { name: "contrail.snapshot.lookups", ...account, "contrail.hit": true, value: 1 },
    { name: "contrail.subscription.lag", "contrail.subscription": "stuck", value: 3 },
    { name: "contrail.subscription.lag", "contrail.subscription": "parks", value: 0 },
    { name: "contrail.subscription.dead_letters", "contrail.subscription": "parks", value: 3 },
    { name: "contrail.actor.messages", "contrail.actor.type": "slow", value: 2 },
    { name: "contrail.actor.live", "contrail.actor.type": "slow", value: 1 },
    { name: "contrail.cluster.members", value: 1 },
    { name: "contrail.cluster.shards", value: 256 },
  ])
    expect(points).toContainEqual(expect.objectContaining(point));
  expect(JSON.stringify(points)).not.toContain(id);
});

test("each attempt of a schedule starts a trace, and a stuck schedule shows how far it is behind", async () => {
  const { paths } = collectSpans();
  const read = collectMetrics();
  const clock = manualClock(new Date("2030-01-01T00:00:00Z"));
  await using app = inMemory({ clock, logger: recordingLogger() });
  await app.schedule({ name: "fees", cron: "* * * * *", backoff: { firstDelayMs: 60_000 } }, () =>
    app.aggregate(Account).execute("empty", "withdraw", one),
  );
  await clock.advance(90_000);
  expect(paths()).toEqual(["schedule fees", "schedule fees > execute account.withdraw"]);
  const delay = { name: "contrail.schedule.delay", "contrail.schedule": "fees", value: 30 };
  expect(await read()).toContainEqual(expect.objectContaining(delay));
});
