import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { startServer } from "contrail-es/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { isOlderThan } from "../../packages/connection/src/index.js";
import { SharingPolicy } from "../../packages/store-jetstream/src/writing/sharing-policy.js";
import { administer, note, range } from "../../packages/store-jetstream/test/admin.js";
import { collect, openApp } from "../support/apps.js";

const accountOf = (size) =>
  `accounts { A { jetstream { max_file: ${size} }, users: [{ user: a, password: a }] } }\nno_auth_user: a`;

test.for([false, true])(
  "no commit is called refused that a restart completes, when a shared batch fills the account (sync: %s)",
  async (sync, { skip }) => {
    const sharing = vi.spyOn(SharingPolicy.prototype, "isSharing", "get").mockReturnValue(true);
    onTestFinished(() => sharing.mockRestore());
    const dir = await mkdtemp(join(tmpdir(), "contrail-full-"));
    onTestFinished(() => rm(dir, { recursive: true, force: true }));
    await using small = await startServer({ dir, sync, config: accountOf(450_000) });
    const { namespace, connection } = await administer(small.url);
    skip(isOlderThan(connection.info.version, "2.15"), "Writes share no batch on this server.");
    const app = await openApp({ servers: small.url, namespace });
    await Promise.all(range(5).map((n) => note(app, `${n}`, "first")));
    // The queue of writes stays open for one more turn of the event loop.
    for (const _ of range(2)) await setImmediate();

    // The first leaves by itself. The others share a batch, and only its last message does not fit.
    const calls = range(5).map((n) => note(app, `${n}`, "x".repeat(100_000), { expectedVersion: 1 }));
    const codes = (await Promise.allSettled(calls)).map(({ reason }) => reason?.code);
    await app.close();
    await small.stop();

    await using large = await startServer({ dir, sync, config: accountOf(10_000_000) });
    const reader = await openApp({ servers: large.url, namespace });
    expect(await collect(reader.store.readAll())).toHaveLength(10);
    // A server that syncs has not synced the part that fitted.
    const ofPart = sync ? "OUTCOME_UNKNOWN" : undefined;
    expect(codes).toEqual([undefined, ofPart, ofPart, ofPart, "OUTCOME_UNKNOWN"]);
    await reader.close();
  },
);
