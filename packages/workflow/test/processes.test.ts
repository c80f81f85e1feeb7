import { randomBytes } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Kvm } from "@nats-io/kv";
import { expect, inject, onTestFinished, test } from "vitest";
import { collect, newNamespace, openApp } from "../../../test/support/apps.js";
import { on } from "../../cli/test/contrail.js";
import { operator, run } from "../../subscription/test/fixtures.js";
import { courier, Parcel } from "./courier.mjs";
import { eventually, gate, typesOf } from "./fixtures.js";

/** An app in this process, and a way to start others in its namespace. */
async function depot(options = {}) {
  const settings = { servers: inject("natsUrl"), namespace: newNamespace(), ...options };
  const app = await openApp(settings);
  function start(activity = {}) {
    const runner = run("../../workflow/test/courier-runner.mjs", { leaseMs: 800, ...settings, activity });
    return { ...runner, attempts: () => runner.lines.map((line) => JSON.parse(line)) };
  }
  const book = (id, address, subject?) => app.aggregate(Parcel).execute(id, "book", { address, subject });
  return { app, namespace: settings.namespace, start, book };
}

/** Runs the courier in this process, and keeps its attempts. */
async function takeOver(app, options = {}, before = () => {}) {
  const attempts = [];
  async function send(input, { idempotencyKey, attempt }) {
    attempts.push({ input, idempotencyKey, attempt });
    await before();
    return `second: ${input}`;
  }
  return { attempts, workflow: await app.workflow(courier({ ...options, run: send })) };
}

test("an activity that crashes its process runs out of attempts", async () => {
  const { app, start, book } = await depot();
  const activity = { attempts: 2, timeoutMs: 1_000 };
  await book("p", "crash");
  const crashed = [];
  for (const _attempt of [1, 2]) {
    const runner = start(activity);
    await runner.exited;
    crashed.push(...runner.attempts());
  }
  const { idempotencyKey } = crashed[0];
  expect(crashed).toMatchObject([1, 2].map((attempt) => ({ attempt, idempotencyKey })));

  const { workflow, attempts } = await takeOver(app, activity);
  expect((await workflow.result("p")).state).toMatchObject([{ kind: "failed", attempts: 2, mayHaveTakenEffect: true }]);
  expect(attempts).toEqual([]);
});

test("a result from an owner that was frozen and replaced changes nothing", async () => {
  const { app, start, book } = await depot();
  const ids = ["a", "b", "c"];
  await Promise.all(ids.map((id) => book(id, `wait ${id}`)));
  const frozen = start();
  await eventually(() => expect(frozen.lines).toHaveLength(3));
  frozen.child.kill("SIGSTOP");

  // The successor finishes one call and holds the next. The third waits for a permit, so its instance has no new step.
  const held = gate();
  let runs = 0;
  const { workflow, attempts } = await takeOver(app, { concurrency: 1 }, () => ++runs > 1 && held.opened);
  await eventually(() => expect(attempts).toHaveLength(2));
  await workflow.result(attempts[0].input.at(-1));
  const head = await app.store.head();
  // Its results are ready the moment that it wakes, when it has not yet heard of its successor.
  frozen.child.stdin.end();
  frozen.child.kill("SIGCONT");
  expect(await frozen.exited).toBe(0);
  expect(await app.store.head()).toBe(head);

  held.open();
  for (const id of ids) {
    expect((await workflow.result(id)).state).toEqual([`second: label for wait ${id}`]);
    expect(await typesOf(app, "parcel", id)).toEqual(["Booked", "Sent"]);
  }
  expect(attempts).toHaveLength(3);
  expect(attempts).toEqual(expect.arrayContaining(frozen.attempts().map((first) => ({ ...first, attempt: 2 }))));
});

/** A new namespace with the log of another, by way of an export, and a copy of its keys. */
async function copyOf(namespace, options) {
  const folder = await mkdtemp(join(tmpdir(), "contrail-calls-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  const { stdout: exported } = await on(namespace)("export");
  await writeFile(join(folder, "log.jsonl"), exported);

  const copy = newNamespace();
  const buckets = new Kvm((await operator()).connection);
  const [from, to] = [await buckets.open(`contrail-keys-${namespace}`), await buckets.create(`contrail-keys-${copy}`)];
  for (const key of await collect(await from.keys())) await to.put(key, (await from.get(key)).value);
  expect(await on(copy)("import", join(folder, "log.jsonl"))).toMatchObject({ code: 0 });
  return { exported, app: await openApp({ ...options, namespace: copy }) };
}

test("after an import, no call that has an outcome is made again, and the open ones finish under their keys", async () => {
  const options = { encryption: { masterKey: randomBytes(32).toString("base64") } };
  const { app, namespace, start, book } = await depot({ ...options, leaseMs: 30_000 });
  const source = start();
  const finished = ["done", "refuse"].flatMap((address) => [address, `${address}-secret`]);
  for (const id of [...finished, "wait", "wait-secret", "wait-forgotten"])
    await book(id, id, id.includes("-") ? id : undefined);
  await eventually(async () => {
    expect(source.lines).toHaveLength(7);
    for (const id of finished)
      expect((await typesOf(app, "$workflow:courier", id)).at(-1)).toMatch(/CallFailed|CommandsDone/);
  });
  source.child.kill("SIGKILL");
  await source.exited;
  await app.forget("wait-forgotten");
  await book("unseen", "unseen");

  const copy = await copyOf(namespace, options);
  expect(copy.exported).toContain("label for wait");
  expect(copy.exported).not.toMatch(/label for \w+-/);
  const { workflow, attempts } = await takeOver(copy.app);
  const expected = {
    done: "first: label for done",
    "done-secret": "first: label for done-secret",
    refuse: { kind: "rejected", details: { input: "label for refuse" } },
    "refuse-secret": { kind: "rejected", details: { input: "label for refuse-secret" } },
    wait: "second: label for wait",
    "wait-secret": "second: label for wait-secret",
    "wait-forgotten": { kind: "forgotten", mayHaveTakenEffect: true },
    unseen: "second: label for unseen",
  };
  for (const [id, outcome] of Object.entries(expected)) {
    expect((await workflow.result(id)).state).toMatchObject([outcome]);
    expect(await typesOf(copy.app, "parcel", id)).toEqual(outcome.kind ? ["Booked"] : ["Booked", "Sent"]);
  }
  const { instances } = await workflow.list({ status: "ended" });
  expect(instances.map(({ key }) => key).sort()).toEqual(Object.keys(expected).sort());
  const first = (address) => source.attempts().find(({ input }) => input === `label for ${address}`);
  expect(attempts.sort((a, b) => a.input.localeCompare(b.input))).toEqual([
    { input: "label for unseen", idempotencyKey: expect.any(String), attempt: 1 },
    { ...first("wait"), attempt: 2 },
    { ...first("wait-secret"), attempt: 2 },
  ]);
});
