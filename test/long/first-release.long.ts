// The first release and this one on one namespace, as in a rolling deploy and a rollback.
import { execFile } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import * as current from "contrail-es";
import { manualClock } from "contrail-es/testing";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { z } from "zod";
import { on } from "../../packages/cli/test/contrail.js";
import { eventually, gate, quickly, reaches } from "../../packages/subscription/test/fixtures.js";
import { collect, newNamespace, recordingLogger } from "../support/apps.js";
import { firstReleaseFolder } from "./first-release/build.js";
import { domainOf, HOUR } from "./first-release/domain.js";

const folder = await firstReleaseFolder();
const released = createRequire(import.meta.url)(join(folder, "dist/index.js"));
const UPGRADE = { code: "UNSUPPORTED_FORMAT" };
const encryption = { masterKey: randomBytes(32) };

async function open(contrail, namespace) {
  const logger = recordingLogger();
  const app = await contrail.connect({ servers: inject("natsUrl"), namespace, encryption, logger });
  onTestFinished(() => app.close({ timeoutMs: 1_000 }));
  const domain = domainOf(contrail);
  const clock = manualClock(new Date(0));
  return {
    ...domain,
    app,
    clock,
    complaints: () => logger.lines.filter((line) => /^(warn|error)/.test(line)).join("\n"),
    start: (more = {}, options = {}) => app.workflow(domain.reminders(more), { clock, backoff: quickly, ...options }),
    note: async (id, text, to = domain.Order) => (await app.aggregate(to).execute(id, "note", { text })).position,
    sent: async (id) => (await app.aggregate(domain.Outbox).load(id)).state,
    steps: (id) => collect(app.store.read("$workflow:reminders", id)),
  };
}

async function both() {
  const namespace = newNamespace();
  return { namespace, old: await open(released, namespace), next: await open(current, namespace) };
}

/** What this release adds to the workflow: a note can end it or make a call, and so does its timer. */
function withCalls(run = async () => "sent", more = {}) {
  const Mail = current.defineActivity({ name: "mail", input: z.string(), output: z.string(), run });
  const mail = ({ call, key }) => call(Mail, key, key === "personal" ? { subject: key } : {});
  return {
    activities: [Mail],
    onNote: (text, actions) => (text === "end" ? actions.end() : text === "call" && mail(actions)),
    onDue: mail,
    onResult: {
      mail(state, output, { end }) {
        end();
        return [...state, output];
      },
    },
    onCancel: (state) => [...state, "cancelled"],
    ...more,
  };
}

describe("a workflow that the first release stored", () => {
  test.each([1, 2])(
    "carries on with its timers, and can then call, end and be cancelled (version %i)",
    async (version) => {
      const { old, next } = await both();
      const before = await old.start({}, { partitions: 2 });
      await old.note("personal", "placed", old.Diary);
      for (const id of ["timer", "ends", "cancelled"]) await before.waitFor(await old.note(id, "placed"));
      const after = await next.start(withCalls(undefined, { version }));
      await old.app.close();

      await after.waitFor(await next.note("ends", "end"));
      expect(await after.cancel("cancelled")).toBe(true);
      await next.clock.advance(HOUR - 1);
      expect(await after.load("timer")).toEqual({ state: ["placed"], version: 1, timers: { due: new Date(HOUR) } });
      await next.clock.advance(1);
      for (const id of ["timer", "personal"]) {
        expect(await after.result(id)).toMatchObject({ status: "ended", state: ["placed", "due", "sent"] });
        expect(await next.sent(id)).toEqual(["reminder"]);
      }
      expect(await after.result("ends")).toMatchObject({ status: "ended", state: ["placed", "end"] });
      expect(await after.result("cancelled")).toMatchObject({ status: "cancelled", state: ["placed", "cancelled"] });
      expect([await next.sent("ends"), await next.sent("cancelled")]).toEqual([[], []]);
    },
  );

  test("is taken from a process that still runs by a higher version, which makes its calls", async () => {
    const { old, next } = await both();
    const before = await old.start({}, { partitions: 2 });
    const ids = ["a", "b", "c", "d", "e", "f"];
    for (const id of ids) await before.waitFor(await old.note(id, "placed"));
    const after = await next.start(withCalls(undefined, { version: 2 }));
    // Only the new process's clock moves, so only it can fire the timers.
    await next.clock.advance(HOUR);
    for (const id of ids) expect((await after.result(id)).state).toEqual(["placed", "due", "sent"]);
    for (const id of ids) await after.waitFor(await old.note(id, "late"));
    for (const id of ids) expect((await after.load(id)).state).toEqual(["placed", "due", "sent"]);
    expect(old.complaints()).not.toContain("Upgrade");
  });

  test("is listed with the instances that the first release begins between two pages", async () => {
    const { old, next } = await both();
    const lister = await next.start();
    await lister.stop();
    const running = await old.start();
    for (const id of ["c", "b"]) await running.waitFor(await old.note(id, "placed"));
    const first = await lister.list({ status: "running", limit: 1 });
    for (const id of ["a", "c"]) await running.waitFor(await old.note(id, "placed"));
    const second = await lister.list({ status: "running", cursor: first.cursor });
    const listed = (key) => ({ key, status: "running", version: 1, timers: { due: new Date(HOUR) } });
    expect([...first.instances, ...second.instances]).toMatchObject(["c", "b", "a"].map(listed));
  });

  test("goes back and forth between the releases while it uses nothing new", async () => {
    const { old, next } = await both();
    for (const [turn, side] of [old, next, old, next, old].entries()) {
      await side.clock.advance(turn * HOUR - side.clock.now());
      const workflow = await side.start();
      await eventually(async () => expect(await side.sent("o")).toHaveLength(turn));
      await workflow.waitFor(await side.note("o", `turn ${turn}`));
      expect((await workflow.load("o")).state).toHaveLength(2 * turn + 1);
      await workflow.stop();
    }
    expect([old.complaints(), next.complaints()]).toEqual(["", ""]);
  });
});

describe("after a rollback, the first release", () => {
  const UPCAST = { upcast: [(state) => state] };
  test.each([
    ["has ended", "end", {}],
    ["is cancelled", "cancel", {}],
    ["has had an outcome", "call", {}],
    ["has an upcast state", "placed", UPCAST],
  ])("stops at an event for an instance that %s, whatever onError says", async (_, text, more) => {
    const { old, next } = await both();
    const first = await next.start(withCalls(undefined, more));
    await first.waitFor(await next.note("o", text));
    if (text === "cancel") await first.cancel("o");
    if (text !== "placed") await first.result("o");
    const [stored, { state }] = [await next.steps("o"), await first.load("o")];
    await first.stop();

    const blamed = [];
    const rolledBack = await old.start({}, { onError: (failure) => blamed.push(failure) && "skip" });
    const position = await old.note("o", "late");
    await eventually(() => expect(old.complaints()).toContain("Upgrade contrail-es"));
    await expect(rolledBack.load("o")).rejects.toMatchObject(UPGRADE);
    await old.app.close();
    expect([blamed, await next.steps("o")]).toEqual([[], stored]);

    const again = await next.start(withCalls(undefined, more));
    await again.waitFor(position);
    expect((await again.load("o")).state).toEqual(more === UPCAST ? [...state, "late"] : state);
  });

  test.each([
    ["keeps", 1, async () => {}],
    ["rebuilds for another version", 2, async () => {}],
    ["rebuilds after a reset", 1, (app) => app.subscriptions.get("reminders").reset()],
    ["rebuilds after a drop", 1, (app) => app.subscriptions.drop("reminders")],
  ])("loses no open call and no timer from an index that it %s", async (_, version, prepare) => {
    const { old, next } = await both();
    const started = gate();
    const hang = (_input, { signal }) =>
      new Promise((_resolve, reject) => {
        signal.addEventListener("abort", () => reject(signal.reason));
        started.open();
      });
    const first = await next.start(withCalls(hang, { version, ...UPCAST }));
    await next.note("timer", "placed");
    await first.waitFor(await next.note("open", "call"));
    await started.opened;
    await first.stop();
    const head = await next.app.store.head();

    await prepare(old.app);
    await old.start();
    await old.clock.advance(HOUR);
    await eventually(() => expect(old.complaints()).toContain("Upgrade contrail-es"));
    await old.app.close();
    expect(await next.app.store.head()).toBe(head);

    const again = await next.start(withCalls(undefined, { version, ...UPCAST }));
    expect((await again.result("open", { timeoutMs: 20_000 })).state).toEqual(["call", "sent"]);
    await next.clock.advance(HOUR);
    expect((await again.result("timer", { timeoutMs: 20_000 })).state).toEqual(["placed", "due", "sent"]);
  });

  test("leaves a request to cancel for this release to carry out, even through a reset", async () => {
    const { old, next } = await both();
    const stopped = await next.start(withCalls());
    await stopped.stop();
    const running = await old.start();
    await running.waitFor(await old.note("o", "placed"));
    await expect(stopped.cancel("o", { timeoutMs: 2_000 })).rejects.toMatchObject({ code: "TIMEOUT" });
    await running.reset();
    await running.waitFor(await old.note("o", "more"));
    expect([await running.deadLetters.list(), old.complaints()]).toEqual([[], ""]);
    await reaches(running, "running");
    await old.app.close();

    const again = await next.start(withCalls());
    const result = await again.result("o", { timeoutMs: 20_000 });
    expect(result).toMatchObject({ status: "cancelled", state: ["placed", "more", "cancelled"] });
  });

  test("does not recompute a personal state in the wrong order once a dead letter was retried", async () => {
    const { old, next } = await both();
    let isBroken = true;
    const onNote = (text) => {
      if (isBroken && text === "first") throw new Error("Not yet.");
    };
    const workflow = await next.start({ onNote }, { onError: () => "park" });
    for (const text of ["first", "second"]) await workflow.waitFor(await next.note("o", text, next.Diary));
    isBroken = false;
    expect(await workflow.deadLetters.retry((await workflow.deadLetters.list())[0].id)).toBe(true);
    expect((await workflow.load("o")).state).toEqual(["first", "second"]);
    await workflow.stop();
    await expect((await old.start()).load("o")).rejects.toMatchObject(UPGRADE);
  });
});

describe("among read guards, claims, receipts and a schedule's progress, the first release", () => {
  const copyNote = (side) => async (tx) => {
    const { state } = await tx.load(side.Order, "read");
    return (await tx.execute(side.Outbox, "written", "note", { text: state.join() })).state;
  };

  async function written() {
    const sides = await both();
    const { next } = sides;
    await next.note("read", "one");
    await next.app.transaction(
      async (tx) => {
        await tx.claim("email", "ada@example.com", "ada");
        return copyNote(next)(tx);
      },
      { commandId: "copy" },
    );
    const Copy = current.defineOperation({ name: "copy", input: z.null(), run: copyNote(next) });
    await next.app.run(Copy, null, { commandId: "key" });
    await (await next.app.schedule({ name: "yearly", cron: "0 0 1 1 *", timeZone: "UTC" }, () => {})).stop();
    // The log ends in a commit that no reader is shown.
    await next.app.transaction((tx) => tx.claim("email", "bob@example.com", "bob"));
    return sides;
  }
  const ownerOf = (app, name) => app.transaction((tx) => tx.ownerOf("email", `${name}@example.com`));
  const eventsIn = async ({ store }) => (await collect(store.readAll())).map(({ id, data }) => [id, data]);

  test("reads, projects and writes the same events", async () => {
    const { old, next } = await written();
    expect(await eventsIn(old.app)).toEqual(await eventsIn(next.app));
    const heard = [];
    const Noted = ({ data }) => heard.push(data.text);
    const listener = await old.app.subscribe({ name: "listener", from: [old.Order, old.Outbox], on: { Noted } });
    const view = await old.app.project(old.Counts);
    const after = await next.app.store.head();
    await listener.waitFor(after);
    expect([heard, await view.get("outbox", { after })]).toEqual([["one", "one", "one"], 2]);
    await old.note("read", "two");
    expect(await old.app.transaction(copyNote(old))).toEqual(["one", "one", "one,two"]);
    expect(old.complaints()).toBe("");
  });

  test("answers the repeat of a transaction from its receipt, and leaves receipts that this release answers from", async () => {
    const { old, next } = await written();
    await old.note("read", "two");
    const own = await old.app.transaction(copyNote(old), { commandId: "old" });
    const head = await old.app.store.head();
    expect(await old.app.transaction(copyNote(old), { commandId: "copy" })).toEqual(["one"]);
    expect(await next.app.transaction(copyNote(next), { commandId: "old" })).toEqual(own);
    expect(await old.app.store.head()).toBe(head);
  });

  test("frees a person's claims when it forgets them", async () => {
    const { old, next } = await written();
    await old.app.forget("ada");
    expect([await ownerOf(next.app, "ada"), await ownerOf(next.app, "bob")]).toEqual([undefined, "bob"]);
  });

  test("verifies, exports and imports the log, and loses nothing of it", async () => {
    const { namespace, next } = await written();
    const workflow = await next.start(withCalls());
    await next.note("personal", "call");
    await workflow.result("personal");
    const oldCommand = async (where, ...args) => {
      const env = { NATS_URL: inject("natsUrl"), CONTRAIL_NAMESPACE: where };
      return (await promisify(execFile)(process.execPath, [join(folder, "dist/bin.js"), ...args], { env })).stdout;
    };
    const scratch = await mkdtemp(join(tmpdir(), "contrail-release-"));
    onTestFinished(() => rm(scratch, { recursive: true }));
    const file = join(scratch, "log.jsonl");
    const exported = (await on(namespace)("export")).stdout;
    await oldCommand(namespace, "verify");

    const [viaOldExport, viaOldImport] = [newNamespace(), newNamespace()];
    await writeFile(file, await oldCommand(namespace, "export"));
    expect(await on(viaOldExport)("import", file)).toMatchObject({ code: 0 });
    await writeFile(file, exported);
    await oldCommand(viaOldImport, "import", file);
    for (const copy of [viaOldExport, viaOldImport]) expect((await on(copy)("export")).stdout).toBe(exported);
  });
});
