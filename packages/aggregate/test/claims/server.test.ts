import { randomBytes } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { everythingIn } from "../../../../test/forgetting/scan.js";
import { newNamespace, openApp } from "../../../../test/support/apps.js";
import { on } from "../../../cli/test/contrail.js";
import { ADDRESS, changeEmail, claim, memoryKeyStore, ownerOf, TAKEN } from "./fixtures.js";

const masterKey = randomBytes(32);

describe("claims on JetStream", () => {
  test("of apps that race for a value before there is a secret, one wins, and no stream holds the value", async () => {
    const options = { namespace: newNamespace(), encryption: { masterKey } };
    const apps = await Promise.all([1, 2, 3].map(() => openApp(options)));
    const users = ["a", "b", "c", "d", "e", "f"];
    const results = await Promise.allSettled(users.map((id, at) => apps[at % 3].transaction(changeEmail(id, ADDRESS))));

    const winners = users.filter((_, at) => results[at].status === "fulfilled");
    expect(winners).toHaveLength(1);
    for (const { reason } of results) if (reason) expect(reason).toMatchObject(TAKEN);
    for (const app of apps) expect(await ownerOf(app, ADDRESS)).toBe(winners[0]);
    expect(await everythingIn(inject("natsUrl"), options.namespace)).not.toContain("example");

    await apps[0].forget(winners[0]);
    await claim(apps[1], ADDRESS, "g");
    expect(await ownerOf(apps[2], ADDRESS)).toBe("g");
  });

  test("an imported log has its claims with the key store, and is an error without it", async () => {
    const [source, copy, encryption] = [newNamespace(), newNamespace(), { masterKey, keyStore: memoryKeyStore() }];
    const app = await openApp({ namespace: source, encryption });
    await app.transaction(changeEmail("a", "old"));
    await app.transaction(changeEmail("a", ADDRESS), { commandId: "change" });
    await claim(app, "gone", "b");
    await app.forget("b");

    const folder = await mkdtemp(join(tmpdir(), "claims-"));
    onTestFinished(() => rm(folder, { recursive: true }));
    await writeFile(join(folder, "log.jsonl"), (await on(source)("export")).stdout);
    expect(await on(copy)("import", join(folder, "log.jsonl"))).toMatchObject({ code: 0 });
    expect(await on(copy)("verify")).toMatchObject({ code: 0 });

    const keyless = await openApp({ namespace: copy, encryption: { masterKey } });
    await expect(claim(keyless, ADDRESS, "c")).rejects.toMatchObject({ code: "MISCONFIGURED" });
    const restored = await openApp({ namespace: copy, encryption });
    const owners = await Promise.all([ADDRESS, "old", "gone"].map((value) => ownerOf(restored, value)));
    expect(owners).toEqual(["a", undefined, undefined]);
  });
});
