import { randomBytes } from "node:crypto";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { entryLine, stepSummary } from "../src/workflows/entry-text.js";
import { entriesOf } from "../src/workflows/step-entries.js";
import { Checkout, Order } from "./checkout.js";
import { on, PATIENT } from "./contrail.js";

async function setUp(options = {}) {
  const namespace = newNamespace();
  const app = await openApp({ namespace, ...options });
  const checkout = await app.workflow(Checkout);
  const run = on(namespace);
  const place = async (key, note, subject?) => {
    await checkout.waitFor((await app.aggregate(Order).execute(key, "place", { note, subject })).position);
  };
  const show = async (key, ...flags) => {
    const [{ instance }, ...rest] = (await run("workflows", "show", "checkout", key, "--json", ...flags)).json();
    return { instance, kinds: rest.map(({ step }) => step.entries.map(({ kind }) => kind).join(" ")) };
  };
  return { app, checkout, run, place, show };
}

test("an instance's steps read as a timeline, in full or in part, and as one line each in the tail", async () => {
  const { checkout, run, place, show } = await setUp();
  await Promise.all([place("o-1", "mug\u001b[2J"), place("o-2", "sold out"), place("o-3", "decline")]);
  await checkout.result("o-1");
  const { instance, kinds } = await show("o-1");
  expect(instance).toMatchObject({ status: "ended", state: { paid: true }, timers: [], calls: [], commands: [] });
  expect(kinds.join(" ")).toBe(
    "event call attempt-started timer-set attempt-failed attempt-started call-succeeded command command commands-done event timer-cleared ended",
  );
  expect((await show("o-1", "--from", "2", "--to", "3")).kinds).toEqual(kinds.slice(1, 3));
  expect((await show("o-1", "--from", "99")).kinds).toEqual([]);
  const { stdout } = await run("workflows", "show", "checkout", "o-1");
  expect(stdout).toMatch(/Attempt 1 at charge #\w{6} failed.*"busy with mug\\u001b\[2J"/);
  expect(stdout).toMatch(/Call to charge #\w{6} succeeded {2}{"receipt":/);
  expect(stdout).not.toContain("\u001b");

  await expect.poll(async () => (await show("o-2")).kinds, PATIENT).toContain("command-rejected command-dropped");
  await expect
    .poll(async () => (await run("workflows", "show", "checkout", "o-3")).stdout, PATIENT)
    .toMatch(/Pending {2}timer expire: due at.*failed \(rejected, 1 attempt, had no effect\)/s);

  const tail = (...flags) => run("tail", "--no-follow", "--last", "99", ...flags);
  expect((await tail()).stdout).toMatch(/EventHandled +Handled Placed of order o-1 · Called charge #\w{6} · Waits for/);
  expect((await tail("--no-steps")).stdout).not.toContain("$workflow");
  expect((await tail("--json")).json().find(({ type }) => type === "EventHandled").data).toHaveProperty("commands");
});

test("instances are listed by status in pages, and one is cancelled once its workflow is resumed", async () => {
  const { app, checkout, run, place, show } = await setUp();
  for (const key of ["a", "b", "c"]) await place(key, key === "a" ? "mug" : "hang");
  await checkout.result("a");
  const list = async (...flags) => (await run("workflows", "instances", "checkout", "--json", ...flags)).json();
  const [first] = await list("--status", "running", "--limit", "1");
  expect(first).toMatchObject({ key: "b", status: "running", timers: { expire: expect.any(String) } });
  expect(await list("--status", "running", "--cursor", first.cursor)).toMatchObject([{ key: "c" }]);
  expect((await run("workflows", "instances", "checkout")).stdout).toMatch(/\na +ended .*\nb +running .*expire at /);
  expect((await show("b")).instance.calls).toMatchObject([{ activity: "charge", phase: "started", attempts: 1 }]);

  expect((await run("workflows", "pause", "checkout")).code).toBe(0);
  await expect.poll(async () => (await run("workflows")).stdout, PATIENT).toMatch(/checkout +paused/);
  const late = await run("workflows", "cancel", "checkout", "b", "--timeout", "1");
  expect([late.code, late.stderr]).toEqual([1, expect.stringContaining("One will, once the workflow runs")]);
  expect((await show("b")).instance).toMatchObject({ status: "running", cancelRequested: true });
  await run("workflows", "resume", "checkout");
  expect((await checkout.result("b")).status).toBe("cancelled");
  expect((await show("b")).kinds).toContain("cancelled timer-cleared");
  expect((await run("workflows", "cancel", "checkout", "c", "--json")).json()).toEqual([
    { workflow: "checkout", key: "c", cancelled: true },
  ]);
  expect(await run("workflows", "cancel", "checkout", "a")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("has ended"),
  });
  expect((await list("--status", "cancelled")).map(({ key }) => key)).toEqual(["b", "c"]);

  await app.subscribe({ name: "mail", from: [Order], on: { Placed() {} } });
  for (const [command, code, message] of [
    ["instances chekout", 1, "chekout"],
    ["instances checkout --status done", 2, "running, ended, cancelled"],
    ["instances checkout --cursor x", 1, "cursor"],
    ["show checkout nobody", 1, "There is no instance"],
    ["cancel chekout a", 1, "chekout"],
    ["pause mail", 1, "no workflow"],
  ]) {
    const refused = await run("workflows", ...command.split(" "));
    expect([refused.code, refused.stderr], command).toEqual([code, expect.stringContaining(message)]);
  }
});

test("encrypted inputs, errors and outputs stay hidden, and an event shows the others of its transaction", async () => {
  const { app, checkout, run, place, show } = await setUp({ encryption: { masterKey: randomBytes(32) } });
  await place("o-1", "secret", "ada");
  await checkout.result("o-1");
  expect((await show("o-1")).instance).toMatchObject({ personal: true });
  const steps = (await run("history", "$workflow:checkout", "o-1", "--json")).json();
  const outputs = await Promise.all([
    run("workflows", "show", "checkout", "o-1"),
    run("workflows", "show", "checkout", "o-1", "--json"),
    ...steps.map(({ position }) => run("event", position)),
  ]);
  expect(outputs[0].stdout.match(/\(encrypted\)/g)).toHaveLength(3);
  for (const { code, stdout } of outputs) expect([code, /secret|sealed/.test(stdout)]).toEqual([0, false]);

  await checkout.stop();
  const keys = Array.from({ length: 12 }, (_, n) => `t-${n}`);
  const transact = (some, commandId) =>
    app.transaction(
      async (tx) => {
        await tx.load(Order, "o-1");
        await tx.claim("coupon", commandId, "ada");
        for (const key of some) await tx.execute(Order, key, "place", { note: "mug" });
      },
      { commandId },
    );
  for (const [index, some] of [["before"], keys, ["after"]].entries()) await transact(some, `c-${index}`);
  for (const key of ["t-0", "t-11"]) {
    const [{ position }] = (await run("history", "order", key, "--json")).json();
    const [{ event, transaction }] = (await run("event", position, "--json")).json();
    expect(event.aggregateId).toBe(key);
    expect(transaction.map(({ aggregateId }) => aggregateId).sort()).toEqual(keys.filter((one) => one !== key).sort());
    expect((await run("event", position)).stdout).toMatch(/In the same transaction\n.*order +t-5 /s);
  }
});

test("the first release's instances are shown from an export, and those written with a codec say so", async () => {
  const imported = on(newNamespace());
  await imported("import", fileURLToPath(new URL("../../../test/format/fixtures/1/export.jsonl", import.meta.url)));
  expect((await imported("workflows", "instances", "fine", "--json")).json()).toMatchObject([{ key: "rude" }]);
  expect((await imported("workflows", "show", "fine", "rude")).stdout).toMatch(
    /running, 4 steps.*Handled .*was rejected: .*Timer remind fired/s,
  );
  // The events have other positions in this log.
  const [, { step }] = (await imported("workflows", "show", "fine", "rude", "--json")).json();
  expect(step.entries[0]).toEqual(expect.not.objectContaining({ position: expect.anything() }));

  const encode = (data) => Buffer.from(JSON.stringify(data));
  const { run, place } = await setUp({
    codec: { name: "own", encode, decode: (bytes) => JSON.parse(`${Buffer.from(bytes)}`) },
  });
  await place("o-1", "hang");
  expect((await run("workflows", "show", "checkout", "o-1")).stdout).toMatch(
    /unknown.*EventHandled. Written with codec/s,
  );
  for (const [method, ...argv] of [
    ["list", "instances", "checkout"],
    ["cancel", "cancel", "checkout", "o-1"],
  ]) {
    const { stderr } = await run("workflows", ...argv, "--json");
    expect(stderr).toContain("UNSUPPORTED_FORMAT");
    expect(stderr).toContain(`Call the workflow's ${method}() in your app`);
    expect(stderr).not.toContain("Add that codec");
  }
});

test("an attempt that starts in the step that records the last one's end has its own number", () => {
  const call = (more) => ({ id: "abcdef-1", activity: "charge", issuedAt: 1, deadline: "later", ...more });
  const texts = (type, attempts) => {
    const step = { commands: [], timers: {}, calls: [call({ attempts })], note: { type, call: "abcdef-1" } };
    return entriesOf(step, { ...step, calls: [call({ attempts: 2 })] }).map(entryLine);
  };
  expect(texts("AttemptFailed", 3)).toEqual([
    "Attempt 2 at charge #abcdef failed",
    "Attempt 3 at charge #abcdef started",
  ]);
  expect(texts("AttemptInterrupted", 2)).toEqual([
    "Attempt 2 at charge #abcdef was interrupted, and does not count",
    "Attempt 2 at charge #abcdef started",
  ]);
  expect(texts("AttemptInterrupted", 1)).toHaveLength(1);
});

test("a timer that fires and is set again is not cleared, and a step that cannot be read says why", () => {
  const before = { commands: [], timers: { remind: "1", constructor: "1", keep: "1" } };
  const step = { cause: { timer: "remind" }, commands: [], timers: { remind: "1", keep: "1" } };
  expect(entriesOf(step, before).map(entryLine)).toEqual([
    "Timer remind fired",
    "Cleared timer constructor",
    "Set timer remind for 1",
  ]);
  expect(stepSummary({ data: step, schemaVersion: 3 }).problem).toContain("newer format");
  expect(stepSummary({ data: "AA==", codec: "own" }).problem).toContain('codec "own"');
  for (const data of [null, {}, { ...step, cause: 1 }, { ...step, commands: [null] }])
    expect(stepSummary({ data }).problem).toContain("no step of a workflow");
});
