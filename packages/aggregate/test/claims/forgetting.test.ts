import { isForgotten } from "contrail-es";
import { describe, expect, test } from "vitest";
import { ADDRESS, claim, memoryNamespace, ownerOf, TAKEN, User } from "./fixtures.js";

describe("forget", () => {
  test("releases all the claims of that owner and no others, at once for a process that has their key cached", async () => {
    const { open } = memoryNamespace();
    const [one, two] = [open(), open()];
    await claim(one, ADDRESS, "u-1");
    await claim(one, "bob", "u-2");
    await two.transaction((tx) => tx.claim("handle", "ada", "u-1"));
    expect(await ownerOf(two, ADDRESS)).toBe("u-1");

    await one.forget("u-1");
    expect(await ownerOf(two, ADDRESS)).toBeUndefined();
    expect(await one.transaction((tx) => tx.ownerOf("handle", "ada"))).toBeUndefined();
    expect(await ownerOf(two, "bob")).toBe("u-2");
    await claim(two, ADDRESS, "u-3");
    await one.forget("u-1");
    expect(await ownerOf(one, ADDRESS)).toBe("u-3");
  });

  test("does not void a later claim of that owner, nor does that claim bring back the earlier ones", async () => {
    const { open } = memoryNamespace();
    const [one, two] = [open(), open()];
    await claim(two, "old", "u-1");
    await claim(two, ADDRESS, "u-1");
    await one.forget("u-1");
    await claim(two, ADDRESS, "u-1");
    await expect(claim(one, ADDRESS, "u-2")).rejects.toMatchObject(TAKEN);
    expect(await ownerOf(one, "old")).toBeUndefined();
  });

  test("that fails between the key store and the log has released every claim, and can be repeated", async () => {
    const { open, log } = memoryNamespace();
    const app = open();
    for (const value of ["a", "b"]) await claim(app, value, "u-1");
    const failing = open({}, { log: { ...log, append: () => Promise.reject(new Error("crash")) } });
    await expect(failing.forget("u-1")).rejects.toThrow("crash");

    await claim(app, "a", "u-2");
    expect(await ownerOf(app, "b")).toBeUndefined();
    await open().forget("u-1");
    expect([await ownerOf(app, "a"), await ownerOf(app, "b")]).toEqual(["u-2", undefined]);
  });

  const steps = {
    claim: (tx) => tx.claim("email", ADDRESS, "u-1"),
    command: (tx) => tx.execute(User, "u-1", "setEmail", { email: ADDRESS }),
  };
  test.each([
    ["claim", "command"],
    ["command", "claim"],
  ])("between a %s and a %s leaves the address and its claim both in place", async (first, second) => {
    const app = memoryNamespace().open();
    let runs = 0;
    await app.transaction(async (tx) => {
      await steps[first](tx);
      if (runs++ === 0) await app.forget("u-1");
      await steps[second](tx);
    });
    expect(runs).toBe(2);
    expect((await app.aggregate(User).load("u-1")).state.email).toBe(ADDRESS);
    expect(await ownerOf(app, ADDRESS)).toBe("u-1");
  });

  test("just before a transaction's write takes both the address and its claim", async () => {
    const { open, log } = memoryNamespace();
    const other = open();
    async function appendAll(...given) {
      await other.forget("u-1");
      return log.appendAll(...given);
    }
    const app = open({}, { log: { ...log, appendAll } });
    await app.transaction((tx) => Promise.all([steps.claim(tx), steps.command(tx)]));
    expect(isForgotten((await other.aggregate(User).load("u-1")).state.email)).toBe(true);
    expect([await ownerOf(app, ADDRESS), await ownerOf(other, ADDRESS)]).toEqual([undefined, undefined]);
  });

  test("is not undone by a repeat of the claim", async () => {
    const app = memoryNamespace().open();
    await claim(app, ADDRESS, "u-1", { commandId: "c" });
    await app.forget("u-1");
    await claim(app, ADDRESS, "u-1", { commandId: "c" });
    expect(await ownerOf(app, ADDRESS)).toBeUndefined();
  });
});
