import { createHash } from "node:crypto";
import { defineOperation, inMemory, memoryLog } from "contrail-es";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { collect, newNamespace, openApp } from "../../../test/support/apps.js";
import { as, Book, Caller, Course, Diary, Echo } from "./school.js";

function open(options = {}) {
  const app = inMemory(options);
  onTestFinished(() => app.close());
  return app;
}
const events = (app) => collect(app.store.readAll());
const REUSED = { code: "INVALID_INPUT", reason: "command-id-reused" };

describe("an operation", () => {
  test("stores all of its commands with their metadata, and gives its result and position", async () => {
    const app = open();
    const { result, position } = await app.run(Book, { course: "c" }, { ...as("ada"), metadata: { by: "ada" } });
    const stored = await events(app);
    expect(result).toEqual({ free: 1, student: "ada" });
    expect(stored.map(({ aggregateId, metadata }) => [aggregateId, metadata])).toEqual([
      ["t:ada", { by: "ada" }],
      ["t:c", { by: "ada" }],
    ]);
    expect(position).toBe(stored[1].position);
  });

  test("stores nothing if one of its commands is rejected", async () => {
    const app = open();
    const outcomes = await Promise.allSettled(["a", "b", "c"].map((id) => app.run(Book, { course: "c" }, as(id))));
    expect(outcomes.flatMap(({ reason }) => reason ?? [])).toMatchObject([{ code: "REJECTED", reason: "full" }]);
    expect(await events(app)).toHaveLength(4);
  });

  test("refuses a bad input, caller or option, and a definition that is not one", async () => {
    const app = open();
    const input = { course: "c" };
    await expect(app.run(Book, { course: 1 }, as("a"))).rejects.toMatchObject({ issues: [{ path: ["course"] }] });
    await expect(app.run(Book, input, { caller: { id: "a" } })).rejects.toThrow(/The caller of book.*tenant/);
    await expect(app.run(Book, input)).rejects.toThrow("The caller of book");
    await expect(app.run(Book, input, { ...as("a"), callerId: "" })).rejects.toThrow("callerId must be");
    await expect(app.run(Book, input, { ...as("a", "k"), callerId: undefined })).rejects.toThrow("needs a callerId");
    await expect(app.run(Book, input, { ...as("a"), comandId: "k" })).rejects.toThrow('no option "comandId"');
    await expect(app.run({ ...Book }, input, as("a"))).rejects.toThrow("a result of defineOperation");
    expect(await events(app)).toEqual([]);
  });

  test.each([
    [{ name: "" }, "The name of an operation"],
    [{ name: ".." }, "URL"],
    [{ input: {} }, "input of operation"],
    [{ caller: undefined }, "caller of operation"],
    [{ run: 1 }, "run of operation"],
    [{ rejections: { full: 1 } }, "rejections.full"],
    [{ authorize() {} }, 'no option "authorize"'],
  ])("is not defined with %o", (fault, message) => {
    expect(() => defineOperation({ name: "a", input: z.any(), run() {}, ...fault })).toThrow(message);
  });

  test("gets the outputs of its schemas, and the same ones when it runs again after a conflict", async () => {
    const app = open();
    let runs = 0;
    const Pop = defineOperation({
      name: "pop",
      caller: z.string().transform(async (id) => [id]),
      input: z.string().transform(async (text) => [...text]),
      async run(tx, letters, { caller }) {
        await tx.execute(Diary, "a", "note", null);
        if (runs++ === 0) await app.aggregate(Diary).execute("a", "note", null, { commandId: "rival" });
        return [letters.pop(), caller.pop()];
      },
    });
    expect((await app.run(Pop, "xy", { caller: "ada" })).result).toEqual(["y", "ada"]);
    expect(runs).toBe(2);
  });

  test("does not wait past its time for a schema", async () => {
    const Slow = defineOperation({ name: "slow", input: z.any().refine(() => new Promise(() => {})), run() {} });
    await expect(open().run(Slow, 1, { timeoutMs: 5 })).rejects.toMatchObject({ code: "TIMEOUT" });
  });
});

describe("an operation's commandId", () => {
  test("gives every process the first outcome, and stores the events once", async () => {
    const namespace = newNamespace();
    const apps = await Promise.all([openApp({ namespace }), openApp({ namespace })]);
    const [first, ...repeats] = await Promise.all(
      [...apps, ...apps].map((app) => app.run(Book, { course: "c" }, as("ada", "k"))),
    );
    await apps[0].run(Book, { course: "c" }, as("bob"));
    repeats.push(await apps[1].run(Book, { course: "c" }, as("ada", "k")));
    expect(repeats).toEqual([first, first, first, first]);
    await expect(apps[1].run(Book, { course: "d" }, as("ada", "k"))).rejects.toMatchObject(REUSED);
    expect(await events(apps[0])).toHaveLength(4);
  });

  test("belongs to its caller and its operation, apart from those of transactions", async () => {
    const app = open();
    await app.transaction((tx) => tx.execute(Diary, "echo", "note", null), { commandId: "k" });
    await app.run(Book, { course: "c" }, as("ada", "k"));
    expect((await app.run(Book, { course: "c" }, as("bob", "k"))).result).toEqual({ free: 0, student: "bob" });
    const scopes = [as("ada", "k"), { commandId: "k" }, { callerId: "a", commandId: "b:c" }];
    for (const options of [...scopes, { callerId: "a:b", commandId: "c" }]) await app.run(Echo, 1, options);
    expect(await app.store.version("diary", "echo")).toBe(5);
  });

  test.each([
    [{ a: 1 }, { a: 2 }],
    [1, "1"],
    [5n, "5"],
    [new Date(0), new Date(0).toISOString()],
    [new Set([1]), [1]],
    [[undefined], [null]],
    [undefined, null],
    [{ a: [1, 2] }, { a: [2, 1] }],
  ])("that was used for %o is refused for %o", async (first, second) => {
    const app = open();
    await app.run(Echo, first, { commandId: "k" });
    await expect(app.run(Echo, second, { commandId: "k" })).rejects.toMatchObject(REUSED);
    expect(await events(app)).toHaveLength(1);
  });

  test("is refused for another input even if that input would be rejected", async () => {
    const app = open();
    for (const id of ["a", "b"]) await app.run(Book, { course: "full" }, as(id));
    await app.run(Book, { course: "c" }, as("ada", "k"));
    await expect(app.run(Book, { course: "full" }, as("ada", "k"))).rejects.toMatchObject(REUSED);
  });

  test("takes an input as the same whatever the order of its keys, and whatever defaults its schema makes", async () => {
    const app = open();
    const Stamp = defineOperation({
      name: "stamp",
      input: z.looseObject({ id: z.string().default(() => crypto.randomUUID()) }),
      run: async (tx) => (await tx.execute(Diary, "a", "note", null)).version,
    });
    const first = await app.run(Stamp, { a: 1n, b: { c: new Date(0), d: 2 } }, { commandId: "k" });
    const again = { b: { d: 2, c: new Date(0) }, a: 1n, id: undefined };
    expect(await app.run(Stamp, again, { commandId: "k" })).toEqual(first);
  });

  test("gives a repeat the first now and ids, and another caller other ids", async () => {
    let time = 0;
    const app = open({ clock: { now: () => ++time, alarm: () => () => {} } });
    const Make = defineOperation({
      name: "make",
      caller: Caller,
      input: z.undefined(),
      async run(tx, _input, { now, newId }) {
        const id = newId();
        await tx.execute(Diary, id, "note", null);
        return { id, now };
      },
    });
    const first = await app.run(Make, undefined, as("ada", "k"));
    expect(await app.run(Make, undefined, as("ada", "k"))).toEqual(first);
    expect((await app.run(Make, undefined, as("bob", "k"))).result.id).not.toBe(first.result.id);
  });

  test("is stored as the documented hashes, under an id that no plain write can use", async () => {
    const log = memoryLog();
    const bodies = [];
    const appendAll = (entries, wait) => {
      bodies.push(...entries.map(({ body }) => Buffer.from(body).toString()));
      return log.appendAll(entries, wait);
    };
    const app = open({ log: { ...log, appendAll } });
    await app.run(Echo, { mail: "ada@example.com", at: 1n }, { callerId: "ada", commandId: "raw-key" });

    const sha256 = (text) => createHash("sha256").update(text).digest("base64url");
    const scope = '["echo","ada","raw-key"]';
    const commandId = `contrail:operation:${sha256(scope)}`;
    const stored = bodies.join();
    expect(stored).toContain(commandId);
    expect(stored).toContain(
      sha256(`${scope}{"input":{"at":"1","mail":"ada@example.com"}}[[["input","at"],"bigint"]]`),
    );
    expect(stored).not.toMatch(/raw-key|ada@/);

    const refused = { code: "INVALID_INPUT" };
    await expect(app.transaction(() => 1, { commandId })).rejects.toMatchObject(refused);
    await expect(app.aggregate(Course).execute("c", "takeSeat", { student: "a" }, { commandId })).rejects.toMatchObject(
      refused,
    );
    await expect(
      app.store.append("$transaction", commandId, [{ type: "Committed" }], { expectedVersion: "any" }),
    ).rejects.toMatchObject(refused);
    const own = await app.run(Echo, "mine", { callerId: "eve", commandId });
    expect(own.result).toBe("mine");
  });
});
