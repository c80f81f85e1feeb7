import { defineProjection, inMemory, memoryLog } from "contrail-es";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { BySalary, Employee, keysOf, record, runStaff, Staff, staffQuery } from "../../../test/support/staff.js";
import { memoryKeyValue } from "../../store/src/index.js";
import { decryptCursor, encryptCursor } from "../src/queries/cursors/cursor-cipher.js";
import { CursorSecret } from "../src/queries/cursors/cursor-secret.js";

const A = { caller: { tenant: "a" } };
const B = { caller: { tenant: "b" } };
const invalid = (text) => ({ code: "INVALID_INPUT", message: expect.stringContaining(text) });

async function started(options = {}) {
  const app = inMemory(options);
  onTestFinished(() => app.close());
  return { app, view: await runStaff(app) };
}

describe("defineQuery", () => {
  test.each([
    [{ name: "" }, "The name of a query"],
    [{ name: ".." }, "URL"],
    [{ input: undefined }, "input of query"],
    [{ caller: undefined }, "caller of query"],
    [{ select: undefined }, "select of query"],
    [{ query: {} }, "query of query"],
    [{ view: { name: "staff" } }, "defineProjection"],
    [{ view: defineProjection({ name: "sql", from: [Employee] }) }, "keeps documents"],
    [{ maxLimit: 10_001 }, "maxLimit"],
    [{ selekt: () => 1 }, "selekt"],
  ])("refuses %o", (parts, text) => {
    expect(() => staffQuery(parts)).toThrow(expect.objectContaining(invalid(text)));
  });
});

describe("app.query", () => {
  test("gives what the query selects of the caller's documents, page by page", async () => {
    const { app } = await started();
    const after = await record(app, "a4", "a", 60_000, { hired: new Date(5_000) });
    const first = await app.query(BySalary, {}, { ...A, limit: 3, after });
    expect(keysOf(first)).toEqual(["a1", "a2", "a4"]);
    expect(await app.query(BySalary, {}, { ...A, cursor: first.cursor })).toEqual({
      documents: [{ key: "a3", value: { name: "A3", hired: new Date(1_000) } }],
      cursor: undefined,
    });
    expect(keysOf(await app.query(BySalary, { since: new Date(2_000) }, A))).toEqual(["a4"]);
  });

  test("gives whole documents without select, and takes an async query and a select that uses the caller", async () => {
    const { app } = await started();
    const whole = await app.query(staffQuery({ query: async (name) => ({ where: { name } }) }), "B2");
    expect(whole.documents).toMatchObject([{ value: { salary: 61_234 } }]);
    const select = ({ tenant }, { caller }) => tenant === caller.tenant;
    const { documents } = await app.query(staffQuery({ caller: BySalary.caller, select }), null, B);
    expect(documents.map(({ value }) => value)).toEqual([false, false, false, true, true]);
  });

  test("refuses a bad caller, input, limit or option", async () => {
    const { app } = await started();
    await expect(app.query(BySalary, {})).rejects.toMatchObject(invalid("The caller of bySalary"));
    await expect(app.query(BySalary, { since: 1 }, A)).rejects.toMatchObject(invalid("The input of bySalary"));
    await expect(app.query(BySalary, {}, { ...A, limit: 1_001 })).rejects.toMatchObject(invalid("1 to 1000"));
    await expect(app.query(BySalary, {}, { ...A, where: {} })).rejects.toMatchObject(invalid("where"));
    const small = staffQuery({ maxLimit: 2 });
    expect(keysOf(await app.query(small, null))).toEqual(["a1", "a2"]);
    await expect(app.query(small, null, { limit: 3 })).rejects.toMatchObject(invalid("1 to 2"));
  });

  test.each([
    [undefined],
    [[]],
    [{ where: undefined }],
    [{ where: { tenant: undefined } }],
    [{ wher: { tenant: "a" } }],
  ])("never takes %o from query to mean every document", async (selection) => {
    const { app } = await started();
    const query = staffQuery({ query: () => selection });
    await expect(app.query(query, null)).rejects.toMatchObject(invalid("The function query of other"));
  });

  test("refuses an async select, and gives up on a query function that hangs", async () => {
    const { app } = await started();
    await expect(app.query(staffQuery({ select: async () => 1 }), null)).rejects.toMatchObject(invalid("promise"));
    const hanging = staffQuery({ query: () => new Promise(() => {}) });
    await expect(app.query(hanging, null, { timeoutMs: 5 })).rejects.toMatchObject({ code: "TIMEOUT" });
  });

  test("says which view is not running", async () => {
    const { app, view } = await started();
    await view.stop();
    const notRunning = { code: "MISCONFIGURED", message: expect.stringContaining("staff@1, which is not running") };
    await expect(app.query(BySalary, {}, A)).rejects.toMatchObject(notRunning);
    await app.project(Staff);
    expect(keysOf(await app.query(BySalary, {}, B))).toEqual(["b1", "b2"]);
    await app.close();
    await expect(app.query(BySalary, {}, A)).rejects.toMatchObject({ code: "CLOSED" });
  });
});

describe("a cursor", () => {
  test("gives another tenant only that tenant's documents", async () => {
    const { app } = await started();
    const { cursor } = await app.query(BySalary, {}, { ...A, limit: 1 });
    expect(keysOf(await app.query(BySalary, {}, { ...B, cursor }))).toEqual(["b1", "b2"]);
  });

  test("shows a hidden field neither by its bytes nor by its length", async () => {
    const { app } = await started();
    const cursors = [];
    for (const salary of [100_000, 100_000, 123_456_789_012_345]) {
      const after = await record(app, "a1", "a", salary);
      cursors.push((await app.query(BySalary, {}, { ...A, limit: 1, after })).cursor);
    }
    expect(new Set(cursors).size).toBe(3);
    expect(new Set(cursors.map(({ length }) => length)).size).toBe(1);
    const plain = Buffer.from(JSON.stringify(["a1", 100_000])).toString("base64url");
    expect(Buffer.from(cursors[0], "base64url").includes(plain.slice(0, 12))).toBe(false);
  });

  test("has a length that does not depend on a hidden number, whatever the length of the key", () => {
    const secret = Buffer.alloc(32);
    for (let length = 0; length < 400; length++) {
      const key = "k".repeat(length);
      const [short, long] = [1, 1.2345678901234e200].map((value) => {
        const cursor = `checksum${Buffer.from(JSON.stringify([key, value])).toString("base64url")}`;
        const encrypted = encryptCursor(secret, "q", cursor, key);
        expect(decryptCursor(secret, "q", encrypted)).toBe(cursor);
        return encrypted.length;
      });
      expect(short).toBe(long);
    }
  });

  test("is refused if it was altered, or comes from the view, another query or another namespace", async () => {
    const [{ app, view }, elsewhere] = [await started(), await started()];
    const orderBy = { salary: "desc" };
    const { cursor } = await app.query(BySalary, {}, { ...A, limit: 1 });
    const altered = [...cursor].map(
      (old, at) => cursor.slice(0, at) + (old === "A" ? "B" : "A") + cursor.slice(at + 1),
    );
    const foreign = await Promise.all([
      view.query({ orderBy, limit: 1 }),
      app.query(staffQuery({ query: () => ({ orderBy }) }), null, { limit: 1 }),
      elsewhere.app.query(BySalary, {}, { ...A, limit: 1 }),
    ]);
    for (const bad of [...altered, ...foreign.map((page) => page.cursor), "", `${cursor}=`, cursor.slice(0, 40), 7])
      await expect(app.query(BySalary, {}, { ...A, cursor: bad })).rejects.toMatchObject(invalid("cursor"));
  });

  test("has one secret in all processes again after the stored one was lost", async () => {
    const [bucket, wait] = [memoryKeyValue(), { timeoutMs: 1_000 }];
    const [old, started] = [0, 1].map(() => new CursorSecret(async () => bucket, 1_000));
    const lost = await old.read(wait);
    await bucket.clear(["secret"], wait);
    const secret = await started.read(wait);
    expect(secret).not.toEqual(lost);
    const clock = vi.spyOn(performance, "now").mockReturnValue(performance.now() + 6_000);
    old.known();
    clock.mockRestore();
    await vi.waitFor(() => expect(old.known()).toEqual(secret));
  });

  test("works in every app on one log in memory", async () => {
    const log = memoryLog();
    const { app } = await started({ log });
    await using other = inMemory({ log });
    await other.project(Staff);
    const { cursor } = await app.query(BySalary, {}, { ...A, limit: 2 });
    expect(keysOf(await other.query(BySalary, {}, { ...A, cursor }))).toEqual(["a3"]);
  });

  test("works in every process of the namespace, and after a restart", async () => {
    const namespace = newNamespace();
    const apps = await Promise.all([openApp({ namespace }), openApp({ namespace })]);
    await runStaff(apps[0]);
    await apps[1].project(Staff);
    const after = await apps[0].store.head();
    // Both find no secret, and race to store one.
    const pages = await Promise.all(apps.map((app) => app.query(BySalary, {}, { ...A, limit: 2, after })));
    expect(keysOf(await apps[0].query(BySalary, {}, { ...A, cursor: pages[1].cursor }))).toEqual(["a3"]);
    await Promise.all(apps.map((app) => app.close()));
    const restarted = await openApp({ namespace });
    await restarted.project(Staff);
    for (const { cursor } of pages)
      expect(keysOf(await restarted.query(BySalary, {}, { ...A, cursor }))).toEqual(["a3"]);
  });
});

describe("app.live", () => {
  test("gives a page again only when what it selects has changed", async () => {
    const { app, view } = await started();
    const pages = app.live(BySalary, {}, { ...A, limit: 2 })[Symbol.asyncIterator]();
    const whole = view.live({ where: { name: "A1" } })[Symbol.asyncIterator]();
    const { value: first } = await pages.next();
    first.documents.length = 0;
    await whole.next();
    const next = pages.next();
    await record(app, "a1", "a", 99_999);
    await whole.next();
    await record(app, "a3", "a", 80_000);
    const { value } = await next;
    expect(keysOf(value)).toEqual(["a1", "a3"]);
    expect(keysOf(await app.query(BySalary, {}, { ...A, cursor: value.cursor }))).toEqual(["a2"]);
  });

  test("ends when its loop is left, its signal aborts or the app closes", async () => {
    const { app } = await started();
    const controller = new AbortController();
    const loops = [{}, { signal: controller.signal }, {}].map((options) =>
      app.live(BySalary, {}, { ...A, ...options })[Symbol.asyncIterator](),
    );
    await Promise.all(loops.map((loop) => loop.next()));
    const [left, aborted, closed] = loops.map((loop) => loop.next());
    await loops[0].return();
    expect((await left).done).toBe(true);
    controller.abort();
    await expect(aborted).rejects.toMatchObject({ code: "ABORTED" });
    await app.close();
    expect((await closed).done).toBe(true);
  });
});
