import { setTimeout as sleep } from "node:timers/promises";
import { schedulesOf } from "@contrail-es/app";
import { startCluster } from "contrail-es/server";
import { expect, inject, onTestFinished, test } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { range, run } from "../../packages/subscription/test/fixtures.js";
import { collect, newNamespace, openApp } from "../support/apps.js";
import { startProxy } from "../support/proxy.js";

const ticker = (settings) => run("../../schedule/test/ticker.mjs", { leaseMs: 1_500, ...settings });
const amountsIn = async (app, id) => (await collect(app.store.read("account", id))).map(({ data }) => data.amount);

test("a process that is frozen in its handler wakes to an aborted signal, and can write nothing", async () => {
  const where = { servers: inject("natsUrl"), namespace: newNamespace() };
  const app = await openApp(where);
  const frozen = ticker({ ...where, hold: true });
  await expect.poll(() => frozen.lines, PATIENT).toHaveLength(1);
  frozen.child.kill("SIGSTOP");
  const standby = ticker(where);
  await expect.poll(() => standby.lines.length, PATIENT).toBeGreaterThan(1);
  const [first, retried] = [JSON.parse(frozen.lines[0]), JSON.parse(standby.lines[0])];
  expect(retried.id).toBe(first.id);
  expect(retried.token).toBeGreaterThan(first.token);

  frozen.child.stdin.write("go on\n");
  frozen.child.kill("SIGCONT");
  await frozen.exited;
  expect(JSON.parse(frozen.lines[1])).toEqual({ code: "ABORTED", aborted: true });
  expect(await amountsIn(app, "late")).toEqual([]);
  expect((await schedulesOf(app).get("tick").status()).lastError?.message).toMatch(/died, or lost its lease/);
}, 120_000);

test("a process that is cut off has its signal aborted before another takes the occurrence", async () => {
  await using proxy = await startProxy(inject("natsUrl"));
  const options = { namespace: newNamespace(), leaseMs: 1_500 };
  const spec = { name: "tick", cron: "* * * * * *" };
  const seen: string[] = [];
  const cutOff = await openApp({ ...options, servers: proxy.url });
  const schedule = await cutOff.schedule(spec, async ({ id, signal }) => {
    seen.push(`first ${id}`);
    await new Promise((resolve) => signal.addEventListener("abort", resolve));
    seen.push("aborted");
  });
  await expect.poll(() => seen, PATIENT).toHaveLength(1);
  const { current } = await schedule.status();
  await (await openApp(options)).schedule(spec, ({ id }) => seen.push(`second ${id}`));
  proxy.blackhole("both");
  await expect.poll(() => seen.length, PATIENT).toBeGreaterThan(2);
  expect(seen.slice(0, 3)).toEqual([`first ${current?.id}`, "aborted", `second ${current?.id}`]);
}, 120_000);

test("on 3 replicas, each occurrence takes effect once and in order while processes and servers are killed", async () => {
  let seed = Number(process.env.SEED ?? 1);
  const below = (limit: number): number => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % limit;
  };
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  const where = { servers: cluster.urls, namespace: newNamespace(), replicas: 3, timeoutMs: 30_000 };
  const app = await openApp(where);
  const schedule = schedulesOf(app).get("tick");
  const tickers = range(1, 3).map(() => ticker(where));
  const all = [...tickers];

  for (const round of range(1, 8)) {
    // A process prints between its two writes, which is when it is killed.
    const printed = tickers.map(({ lines }) => lines.length);
    const busy = () => tickers.findIndex(({ lines }, index) => lines.length > printed[index]);
    await expect.poll(busy, { ...PATIENT, timeout: 90_000 }).not.toBe(-1);
    const index = busy();
    tickers[index].child.kill("SIGKILL");
    if (round % 3 === 0) {
      const node = cluster.nodes[below(3)];
      await node.kill();
      await sleep(below(3_000));
      await node.restart();
    }
    tickers[index] = ticker(where);
    all.push(tickers[index]);
  }
  const end = Date.now();
  const lastDueAt = async () => (await schedule.status()).lastRun?.dueAt.getTime() ?? 0;
  await expect.poll(lastDueAt, { timeout: 120_000, interval: 200 }).toBeGreaterThan(end);

  const events = await collect(app.store.readAll());
  const first = events[0].data.amount;
  const expected = range(first, first + events.length).flatMap((second) => [`a ${second}`, `b ${second}`]);
  expect(events.map(({ aggregateId, data }) => `${aggregateId} ${data.amount}`)).toEqual(
    expected.slice(0, events.length),
  );

  const attempts = all.flatMap(({ lines }) => lines.map((line) => JSON.parse(line))).sort((a, b) => a.token - b.token);
  const seconds = attempts.map(({ amount }) => amount);
  expect(seconds).toEqual(seconds.toSorted((a, b) => a - b));
  expect(new Set(attempts.map(({ id }) => id)).size).toBe(new Set(seconds).size);
  expect(attempts.length).toBeGreaterThan(new Set(seconds).size);
  console.log(`${new Set(seconds).size} occurrences took ${attempts.length} attempts.`);
}, 400_000);
