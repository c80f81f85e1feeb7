import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { connect as connectNats } from "@nats-io/transport-node";
import { startCluster } from "contrail-es/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { checksReadGuards } from "../../packages/store-jetstream/src/writing/read-guards.js";
import { collect, newNamespace, openApp } from "../support/apps.js";
import { CAPACITY, DOCTORS, MAX_COURSES } from "./school/domain.mjs";

const RACER = fileURLToPath(new URL("school/racer.mjs", import.meta.url));
const ROUNDS = 4;

/** Replays the log, and gives each rule that does not hold at the end of some transaction. */
function brokenRules(events) {
  const states = { course: {}, student: {}, counter: {}, invoice: {}, doctor: {} };
  const broken = [];
  for (const [at, { aggregateType, aggregateId, data, transactionId, position }] of events.entries()) {
    states[aggregateType][aggregateId] = { ...states[aggregateType][aggregateId], ...data };
    if (events[at + 1]?.transactionId === transactionId) continue;
    const [courses, students] = [Object.values(states.course), Object.entries(states.student)];
    const addresses = students.flatMap(([, { address }]) => address ?? []);
    const rules = {
      capacity: courses.every(({ students }) => students.length <= CAPACITY),
      "five courses": students.every(([id]) => courses.filter((c) => c.students.includes(id)).length <= MAX_COURSES),
      "one owner": new Set(addresses).size === addresses.length,
      gapless: aggregateType !== "invoice" || data.number === Object.keys(states.invoice).length,
      "a doctor on call": DOCTORS.some((id) => states.doctor[id]?.onCall ?? true),
    };
    for (const [rule, holds] of Object.entries(rules)) if (!holds) broken.push(`${rule} at ${position}`);
  }
  return broken;
}

test("racing callers break none of five rules, while apps and servers are killed", { timeout: 400_000 }, async () => {
  let seed = Number(process.env.SEED ?? 1);
  const below = (limit) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % limit;
  };
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  const encryption = { masterKey: randomBytes(32).toString("base64") };
  const options = { servers: cluster.urls, namespace: newNamespace(), replicas: 3, encryption };
  const app = await openApp({ ...options, timeoutMs: 60_000 });
  const probe = await connectNats({ servers: cluster.urls });
  const hasGuards = checksReadGuards(probe.info.version);
  await probe.close();

  const [calls, answers, crashes] = [new Map(), new Map(), []];
  let started = 0;
  /** Starts a process, which first repeats what the one before it left unsettled. */
  function start(unsettled = []) {
    const settings = { ...options, name: `p${started++}`, unsettled, seed: 1 + below(1e9) };
    const child = spawn(process.execPath, [RACER, JSON.stringify(settings)], { stdio: ["ignore", "pipe", "inherit"] });
    onTestFinished(() => void child.kill("SIGKILL"));
    const own = new Set(unsettled.map(({ id }) => id));
    createInterface(child.stdout).on("line", (line) => {
      const { started, id, ...answer } = JSON.parse(line);
      if (!started) return answers.set(id, answer);
      calls.set(started.id, started);
      own.add(started.id);
    });
    const closed = once(child, "close").then(([code]) => code !== null && crashes.push(code));
    return async function kill() {
      child.kill("SIGKILL");
      await closed;
      return [...own].filter((id) => !answers.has(id)).map((id) => calls.get(id));
    };
  }
  const racers = [start(), start(), start()];

  async function progress() {
    const goal = answers.size + 100 + below(200);
    await vi.waitFor(() => expect(answers.size).toBeGreaterThan(goal), { timeout: 90_000, interval: 5 });
  }
  async function replaceRacer() {
    const index = below(racers.length);
    racers[index] = start(await racers[index]());
    await progress();
  }
  await progress();
  for (let round = 0, first = below(3); round < ROUNDS; round++) {
    await replaceRacer();
    const victim = cluster.nodes[(first + round) % 3];
    await victim.kill();
    await replaceRacer();
    await victim.restart();
    await replaceRacer();
  }
  await Promise.all(cluster.nodes.map((node) => node.kill()));
  await Promise.all(cluster.nodes.map((node) => node.restart()));
  await progress();
  await Promise.all(racers.map((kill) => kill()));
  expect(crashes).toEqual([]);

  const events = await collect(app.store.readAll());
  // A server without read guards allows write skew, as the guide says, and there the doctors do break their rule.
  expect(brokenRules(events).filter((rule) => hasGuards || !rule.startsWith("a doctor on call"))).toEqual([]);
  const invoices = events.filter(({ aggregateType }) => aggregateType === "invoice").map(({ data }) => data);
  const numbers = new Map(invoices.map(({ order, number }) => [order, number]));
  expect(numbers.size, "no order is invoiced twice").toBe(invoices.length);
  const outcomes = {};
  for (const [id, { result, rejected }] of answers) {
    const { operation } = calls.get(id);
    if (operation === "invoice") expect(numbers.get(id), `the number of ${id}`).toBe(result);
    outcomes[rejected ?? operation] = (outcomes[rejected ?? operation] ?? 0) + 1;
  }
  console.log({ processes: started, ...outcomes });
  // Every rule was put to the test.
  expect(Object.keys(outcomes).sort().join(" ")).toBe("full invoice last-on-call move seat shift taken too-many");
});

test("the replay notices each broken rule", () => {
  const log = (...changes) =>
    changes.map(([aggregateType, aggregateId, data], position) => ({
      ...{ aggregateType, aggregateId, data, position },
      transactionId: position,
    }));
  const many = (count, make) => Array.from({ length: count }, (_, n) => make(`${n}`));
  expect(
    [
      log(["course", "c", { students: many(CAPACITY + 1, String) }]),
      log(["student", "s", {}], ...many(MAX_COURSES + 1, (id) => ["course", id, { students: ["s"] }])),
      log(...many(2, (id) => ["student", id, { address: "a" }])),
      log(["invoice", "i", { number: 2 }]),
      log(...DOCTORS.map((id) => ["doctor", id, { onCall: false }])),
    ].flatMap(brokenRules),
  ).toEqual(["capacity at 0", "five courses at 6", "one owner at 1", "gapless at 0", "a doctor on call at 2"]);
});
