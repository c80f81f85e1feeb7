import { createDecipheriv, createHmac, hkdfSync, randomBytes } from "node:crypto";
import { defineOperation, inMemory, reject } from "contrail-es";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { collect } from "../../../../test/support/apps.js";
import { ADDRESS, claim, memoryKeyStore, memoryNamespace, ownerOf, release, TAKEN, User } from "./fixtures.js";

describe("claims", () => {
  test("a value has one owner, and a rival's whole transaction is rejected without naming value or owner", async () => {
    await using app = inMemory({ encryption: { masterKey: randomBytes(32) } });
    expect(await ownerOf(app, ADDRESS)).toBeUndefined();
    await claim(app, ADDRESS, "u-1");
    const error = await app
      .transaction(async (tx) => {
        await tx.execute(User, "u-2", "setEmail", { email: ADDRESS });
        await tx.claim("email", ADDRESS, "u-2").catch(() => {});
      })
      .catch((thrown) => thrown);
    expect(error).toMatchObject(TAKEN);
    expect(error.details).toEqual({ kind: "email" });
    expect(error.message).not.toMatch(/ada|u-1/);
    expect(await app.store.version("user", "u-2")).toBe(0);
    expect(await ownerOf(app, ADDRESS)).toBe("u-1");
  });

  test("claiming one's own value again stores nothing, and nor does a transaction that is rejected", async () => {
    const { open, claimEntries } = memoryNamespace();
    const app = open();
    await claim(app, ADDRESS, "u-1");
    await claim(app, ADDRESS, "u-1");
    const refused = app.transaction((tx) => tx.claim("email", "other", "u-1").then(() => reject("no")));
    await expect(refused).rejects.toMatchObject({ reason: "no" });
    expect(await claimEntries()).toHaveLength(1);
  });

  test("only its owner can release a value, which another process can then claim", async () => {
    const { open } = memoryNamespace();
    const [one, two] = [open(), open()];
    expect(await release(one, ADDRESS, "u-1")).toBe(false);
    await claim(one, ADDRESS, "u-1");
    expect(await release(two, ADDRESS, "u-2")).toBe(false);
    await expect(claim(two, ADDRESS, "u-2")).rejects.toMatchObject(TAKEN);
    expect(await release(one, ADDRESS, "u-1")).toBe(true);
    await claim(two, ADDRESS, "u-2");
    expect(await release(one, ADDRESS, "u-1")).toBe(false);
    expect(await ownerOf(one, ADDRESS)).toBe("u-2");
  });

  test("calls on one value see each other in the order in which they were made", async () => {
    const { open } = memoryNamespace();
    await claim(open(), ADDRESS, "u-1");
    const answers = await open().transaction((tx) =>
      Promise.all([
        tx.release("email", ADDRESS, "u-1"),
        tx.ownerOf("email", ADDRESS),
        tx.claim("email", ADDRESS, "u-1"),
        tx.ownerOf("email", ADDRESS),
        tx.release("email", ADDRESS, "u-1"),
        tx.claim("email", ADDRESS, "u-2"),
      ]),
    );
    expect(answers).toEqual([true, undefined, undefined, "u-1", true, undefined]);
    expect(await ownerOf(open(), ADDRESS)).toBe("u-2");
  });

  test("a value that was only asked about is guarded: a last-moment claim runs the callback again", async () => {
    const { open, log } = memoryNamespace();
    const rival = open();
    async function appendAll(...given) {
      await claim(rival, "ada", "u-2");
      return log.appendAll(...given);
    }
    const handle = await open({}, { log: { ...log, appendAll } }).transaction(async (tx) => {
      const free = (await tx.ownerOf("email", "ada")) === undefined ? "first" : "second";
      await tx.execute(User, "u-1", "setEmail", { email: free });
      return free;
    });
    expect(handle).toBe("second");
  });

  test("an operation can claim", async () => {
    const app = memoryNamespace().open();
    const Register = defineOperation({
      name: "register",
      input: z.string(),
      rejections: { closed: z.undefined() },
      run: (tx, userId) => tx.claim("email", ADDRESS, userId),
    });
    await app.run(Register, "u-1");
    await expect(app.run(Register, "u-2")).rejects.toMatchObject(TAKEN);
  });

  test("kinds and values are compared exactly", async () => {
    const app = memoryNamespace().open();
    const values = ["a", "A", "a ", "", "\0", "\u00e9", "e\u0301", "\ud800", "\ud801", "\ufffd", "\\ud800"];
    const pairs = [
      ...[...values, "x".repeat(2_000_000)].map((value) => ["k", value]),
      ...["", ":", "\0", '","'].flatMap((between) => [
        [`a${between}b`, "c"],
        ["a", `b${between}c`],
      ]),
    ];
    const owners = pairs.map((_, index) => `\u00e9 ${index}`);
    await app.transaction((tx) => Promise.all(pairs.map(([kind, value], at) => tx.claim(kind, value, owners[at]))));
    expect(await app.transaction((tx) => Promise.all(pairs.map(([k, value]) => tx.ownerOf(k, value))))).toEqual(owners);
  });

  test("a value that has changed hands often enough for a snapshot still has its last owner", async () => {
    const { open } = memoryNamespace();
    const app = open();
    for (let turn = 1; turn <= 60; turn++) {
      await app.transaction(async (tx) => {
        await tx.release("email", ADDRESS, `u-${turn - 1}`);
        await tx.claim("email", ADDRESS, `u-${turn}`);
      });
    }
    expect(await ownerOf(open(), ADDRESS)).toBe("u-60");
  });

  test("a repeat gets the first answers and stores nothing, even after the value has changed hands", async () => {
    const { open, entries } = memoryNamespace();
    const change = (app, owner = "u-1") =>
      app.transaction(
        async (tx) => [
          await tx.ownerOf("email", "old"),
          await tx.release("email", "old", owner),
          await tx.claim("email", ADDRESS, owner),
          await tx.ownerOf("email", ADDRESS),
        ],
        { commandId: "change" },
      );
    const app = open();
    await claim(app, "old", "u-1");
    const first = await change(app);
    expect(first).toEqual(["u-1", true, undefined, "u-1"]);
    expect(await change(app)).toEqual(first);
    await release(app, ADDRESS, "u-1");
    expect(await change(open())).toEqual(first);
    await claim(app, ADDRESS, "u-2");
    const { length } = await entries();
    expect(await change(open())).toEqual(first);
    await expect(change(app, "u-3")).rejects.toThrow(/for another owner/);
    await expect(claim(app, "new", "u-1", { commandId: "change" })).rejects.toMatchObject({ code: "INVALID_INPUT" });
    expect(await entries()).toHaveLength(length);
    expect(await ownerOf(app, ADDRESS)).toBe("u-2");
  });

  test.each([
    [["", ADDRESS, "u"], "INVALID_INPUT", /kind of a claim/],
    [["k".repeat(129), ADDRESS, "u"], "LIMIT_EXCEEDED", /kind of a claim/],
    [["email", undefined, "u"], "INVALID_INPUT", /value of a claim must be a string/],
    [["email", [ADDRESS], "u"], "INVALID_INPUT", /value of a claim must be a string/],
    [["email", ADDRESS], "INVALID_INPUT", /owner of a claim must be a string/],
    [["email", ADDRESS, ""], "INVALID_INPUT", /owner of a claim/],
    [["email", ADDRESS, `${ADDRESS}\ud800`], "INVALID_INPUT", /owner of a claim/],
  ])("bad arguments are refused without being quoted (%#)", async (given, code, message) => {
    const app = memoryNamespace().open();
    for (const method of ["claim", "release"]) {
      const error = await app.transaction((tx) => tx[method](...given)).catch((thrown) => thrown);
      expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
      expect(error.message).not.toContain(ADDRESS);
    }
  });

  test("a claim that is not awaited fails its transaction, and one after the end is refused", async () => {
    const app = memoryNamespace().open();
    await expect(app.transaction((tx) => void tx.claim("email", ADDRESS, "u-1"))).rejects.toThrow(/Await each/);
    const { tx } = await app.transaction((tx) => ({ tx }));
    await expect(tx.claim("email", ADDRESS, "u-1")).rejects.toThrow(/has ended/);
    expect(await ownerOf(app, ADDRESS)).toBeUndefined();
  });
});

describe("the records of claims", () => {
  test("are as the format says, and hold neither kind, value nor owner", async () => {
    const { open, keyStore, masterKey, entries, claimEntries } = memoryNamespace();
    await claim(open(), ADDRESS, "user-one", { commandId: "c" });
    expect(JSON.stringify([await entries(), [...keyStore.records]])).not.toMatch(/ada@|"email|user-one/);

    function decrypt(key, text, associatedData) {
      const bytes = Buffer.from(text, "base64");
      const cipher = createDecipheriv("aes-256-gcm", key, bytes.subarray(0, 12));
      cipher.setAAD(Buffer.from(JSON.stringify(associatedData))).setAuthTag(bytes.subarray(-16));
      return Buffer.concat([cipher.update(bytes.subarray(12, -16)), cipher.final()]);
    }
    const keyIn = (record) => decrypt(masterKey, JSON.parse(keyStore.records.get(record).value).wrapped, [record, 1]);
    const secret = Buffer.from(hkdfSync("sha256", keyIn("index"), "", "contrail claims", 32));
    const id = `contrail:claim:${createHmac("sha256", secret).update(`["email","${ADDRESS}"]`).digest("hex")}`;
    const [entry] = await claimEntries();
    expect(entry).toMatchObject({ aggregateType: "$transaction", aggregateId: id });
    const [{ type, metadata }] = JSON.parse(entry.body).events;
    expect(type).toBe("Claimed");
    expect(String(decrypt(keyIn(metadata.key.split(".")[0]), metadata.owner, [id]))).toBe("user-one");
  });

  test("are left out of reads and counts", async () => {
    const app = memoryNamespace().open();
    await app.transaction(async (tx) => {
      await tx.claim("email", ADDRESS, "u-1");
      await tx.execute(User, "u-1", "setEmail", { email: ADDRESS });
    });
    await release(app, ADDRESS, "u-1");
    expect((await collect(app.store.readAll())).map(({ type }) => type)).toEqual(["EmailSet"]);
    expect(await app.store.stats()).toMatchObject({ events: 1 });
  });

  test.each([
    ["an unknown type", (event) => ({ ...event, type: "Leased" }), "UNSUPPORTED_FORMAT"],
    ["a newer schema", (event) => ({ ...event, schemaVersion: 2 }), "UNSUPPORTED_FORMAT"],
    ["no owner", (event) => ({ ...event, metadata: {} }), "CORRUPT_HISTORY"],
    ["an altered owner", (event) => ({ ...event, metadata: { ...event.metadata, owner: "AAAA" } }), "CORRUPT_HISTORY"],
  ])("with %s are an error, and not a free value", async (_, change, code) => {
    const { open, log, claimEntries } = memoryNamespace();
    await claim(open(), ADDRESS, "u-1");
    const [{ aggregateType, aggregateId, sequence, body }] = await claimEntries();
    const next = { format: 1, number: 2, version: 2, links: [sequence], events: JSON.parse(body).events.map(change) };
    await log.append({ aggregateType, aggregateId, after: sequence, body: JSON.stringify(next) }, { timeoutMs: 5_000 });
    await expect(claim(open(), ADDRESS, "u-2")).rejects.toMatchObject({ code });
  });
});

describe("the secret of claims", () => {
  test("needs encryption", async () => {
    await using app = inMemory();
    for (const call of [claim, release, ownerOf]) {
      await expect(call(app, ADDRESS, "u-1")).rejects.toMatchObject({
        code: "MISCONFIGURED",
        message: expect.stringMatching(/^tx\.\w+ needs a master key/),
      });
    }
  });

  test("outlives a rotation of the master key", async () => {
    const { open, masterKey } = memoryNamespace();
    await claim(open(), ADDRESS, "u-1");
    const next = randomBytes(32);
    await open({ masterKey: next, otherMasterKeys: [masterKey] }).rotateMasterKey();
    expect(await ownerOf(open({ masterKey: next }), ADDRESS)).toBe("u-1");
    await expect(ownerOf(open(), ADDRESS)).rejects.toMatchObject({ code: "MISCONFIGURED" });
  });

  test("is never made anew: a key store that lost it, or lost an owner's key, is an error until it is restored", async () => {
    const { open, keyStore, masterKey } = memoryNamespace();
    const running = open();
    await claim(running, ADDRESS, "u-1");
    const backup = [...keyStore.records];
    const other = memoryKeyStore();
    await claim(memoryNamespace().open({ masterKey, keyStore: other }), "other", "u-9");

    for (const records of [[], [...other.records], backup.filter(([name]) => name === "index"), backup]) {
      keyStore.records.clear();
      for (const [name, record] of records) keyStore.records.set(name, record);
      for (const app of [running, open()]) {
        const expected = records === backup ? TAKEN : { code: "MISCONFIGURED" };
        await expect(claim(app, ADDRESS, "u-2")).rejects.toMatchObject(expected);
      }
    }
  });

  test("a key store that fails is UNAVAILABLE", async () => {
    const { open, keyStore } = memoryNamespace();
    await claim(open(), ADDRESS, "u-1");
    const app = open({ keyStore: { ...keyStore, read: () => Promise.reject(new Error("down")) } });
    await expect(ownerOf(app, ADDRESS)).rejects.toMatchObject({ code: "UNAVAILABLE" });
  });
});
