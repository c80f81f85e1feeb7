import { spawnSync } from "node:child_process";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startServer } from "contrail-es/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { Disk } from "../../faults/disk.js";
import { openClient } from "../../packages/connection/src/index.js";
import { syncsBatchesOnce } from "../../packages/connection/src/jetstream/unsynced-batches.js";
import { findBinary } from "../../packages/server/src/binary/find-binary.js";
import { findLog } from "../../packages/store-jetstream/src/index.js";
import { SharingPolicy } from "../../packages/store-jetstream/src/writing/sharing-policy.js";
import { administer, note, range } from "../../packages/store-jetstream/test/admin.js";
import { Account } from "../support/account.js";
import { collect, openApp, recordingLogger } from "../support/apps.js";

const WAIT = { timeoutMs: 60_000 };
const CUTS = 12;
const PATIENT = { timeout: 60_000, interval: 5 };
const canCutPower = process.getuid?.() === 0 && !spawnSync("strace", ["-V"]).error;

/**
 * A server on a disk of its own. Its writes are slow, so that readers run in the middle of a batch. Each fsync starts
 * late, so that a kill can come between a write and its sync.
 */
async function serverWithLateSyncs(lateMs, config) {
  const folder = await mkdtemp(join(tmpdir(), "contrail-power-"));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  const disk = await Disk.create(join(folder, "image"), join(folder, "data"));
  onTestFinished(() => disk.unmount());
  const strace = `strace -D -f -qq --seccomp-bpf -o /dev/null -e trace=fsync,pwrite64 -e signal=none -e inject=fsync:delay_enter=${lateMs * 1_000} -e inject=pwrite64:delay_exit=300`;
  vi.stubEnv("UNTRACED_SERVER", await findBinary());
  vi.stubEnv("NATS_SERVER_BIN", join(folder, "nats-server"));
  onTestFinished(() => vi.unstubAllEnvs());
  await writeFile(join(folder, "nats-server"), `#!/bin/sh\nexec ${strace} "$UNTRACED_SERVER" "$@"\n`, { mode: 0o755 });
  const server = await startServer({ dir: join(folder, "data"), config });
  onTestFinished(() => server.stop());
  const cutPower = async () => {
    await server.kill();
    await disk.copy();
    await disk.switchToCopy();
    await server.restart();
  };
  return { server, disk, cutPower };
}

test.skipIf(!canCutPower)(
  "power cuts during shared batches lose nothing that was acknowledged or delivered, and tear no transaction",
  async ({ skip }) => {
    const { server, disk, cutPower } = await serverWithLateSyncs(5);
    const { namespace, manager, name, info } = await administer(server.url);
    const options = { servers: server.url, namespace, reconnectTimeWait: 20, timeoutMs: 60_000 };
    const [writer, reader] = [await openApp(options), await openApp(options)];
    skip(!syncsBatchesOnce(await info()), "Writes share no batch on this server.");
    const delivered = [];
    const acknowledged = [];
    const Deposited = ({ id, position }) => void delivered.push({ id, position });
    const subscription = await reader.subscribe({ name: "witness", from: [Account], on: { Deposited } });
    await disk.sync();

    let isOver = false;
    const deposit = (id, options) => writer.aggregate(Account).execute(id, "deposit", { amount: 1 }, options);
    const depositTwice = (id, options) =>
      writer.transaction(
        (tx) => Promise.all(["a", "b"].map((side) => tx.execute(Account, side + id, "deposit", { amount: 1 }))),
        { ...options, withPosition: true },
      );
    // At each cut a third of the callers give up and start again, so a lost batch is not stored again just as it was.
    let impatience = new AbortController();
    const write = (n, count) => {
      const options = { commandId: `${n}-${count}`, signal: n % 3 === 0 ? impatience.signal : undefined };
      return (n % 4 === 0 ? depositTwice : deposit)(`${n}`, options).catch((error) => {
        if (!options.signal?.aborted) throw error;
        return write(n, count);
      });
    };
    const commanded = [];
    const counts = new Map();
    const writers = Promise.all(
      range(48).map(async (n) => {
        for (let count = 1; !isOver; count++) {
          const { position, events = [] } = await write(n, count);
          acknowledged.push(position);
          commanded.push(...events);
          for (const id of n % 4 === 0 ? [`a${n}`, `b${n}`] : [`${n}`]) counts.set(id, count);
        }
      }),
    );
    const progress = (more) => {
      const goal = acknowledged.length + more;
      return Promise.race([
        writers,
        vi.waitUntil(() => acknowledged.length > goal && delivered.length > goal, PATIENT),
      ]);
    };
    for (const cut of range(CUTS)) {
      await progress(200);
      // Another moment of a batch each time.
      await new Promise((resolve) => setTimeout(resolve, 3 * cut));
      const [restarted, givingUp] = [cutPower(), impatience];
      impatience = new AbortController();
      givingUp.abort();
      await restarted;
    }
    await progress(100);
    isOver = true;
    await writers;

    const events = await collect(reader.store.readAll());
    await subscription.waitFor(events.at(-1).position);
    const idAt = new Map(events.map(({ id, position }) => [position, id]));
    expect(commanded.filter(({ id, position }) => idAt.get(position) !== id)).toEqual([]);
    expect(delivered.filter(({ id, position }) => idAt.get(position) !== id)).toEqual([]);
    expect(new Set(delivered.map(({ id }) => id)).size).toBe(events.length);
    expect(new Map(events.map(({ aggregateId, version }) => [aggregateId, version]))).toEqual(counts);

    const { last_seq } = (await info()).state;
    const sample = await Promise.all(
      range(200).map((n) => manager.streams.getMessage(name, { seq: Math.ceil(((n + 1) * last_seq) / 200) })),
    );
    const sharedCommands = sample.filter(
      ({ subject, header }) => /\.\d+$/.test(subject) && header.has("Nats-Batch-Id"),
    );
    expect(sharedCommands.length).toBeGreaterThan(50);
  },
  300_000,
);

test.skipIf(!canCutPower).for(["a handler", "the end of the log"])(
  "a batch that %s has shown outlives a power cut at that moment",
  { timeout: 120_000 },
  async (witness, { skip }) => {
    const { server, disk, cutPower } = await serverWithLateSyncs(100);
    const { namespace, info } = await administer(server.url);
    const options = { servers: server.url, namespace, reconnectTimeWait: 20, timeoutMs: 60_000 };
    const [writer, reader] = [await openApp(options), await openApp(options)];
    skip(!syncsBatchesOnce(await info()), "This server syncs each message before it shows it.");
    await reader.aggregate(Account).execute("first", "deposit", { amount: 1 });
    const handled = [];
    const Deposited = ({ aggregateId }) => void handled.push(aggregateId);
    if (witness === "a handler") await reader.subscribe({ name: "witness", from: [Account], on: { Deposited } });
    await disk.sync();

    const giveUp = new AbortController();
    const written = writer
      .transaction((tx) => Promise.all(range(100).map((n) => tx.execute(Account, `${n}`, "deposit", { amount: 1 }))), {
        signal: giveUp.signal,
      })
      .catch(() => {});
    const client = await openClient({ servers: server.url }, namespace, recordingLogger(), WAIT);
    onTestFinished(() => client.close(WAIT));
    const log = await findLog(client, WAIT);
    const isShown = witness === "a handler" ? () => handled.length > 1 : async () => (await log.lastSequence(WAIT)) > 1;
    await vi.waitUntil(isShown, { ...PATIENT, interval: 1 });
    giveUp.abort();
    await Promise.all([cutPower(), written]);
    expect(await collect((await openApp(options)).store.readAll())).toHaveLength(101);
  },
);

test.skipIf(!canCutPower)(
  "a power cut loses no acknowledged commit of a shared batch that filled the account",
  async ({ skip }) => {
    const sharing = vi.spyOn(SharingPolicy.prototype, "isSharing", "get").mockReturnValue(true);
    onTestFinished(() => sharing.mockRestore());
    const account = "accounts { A { jetstream { max_file: 450000 }, users: [{ user: a, password: a }] } }";
    const { server, disk, cutPower } = await serverWithLateSyncs(1, `${account}\nno_auth_user: a`);
    const { namespace, info } = await administer(server.url);
    const app = await openApp({ servers: server.url, namespace });
    skip(!syncsBatchesOnce(await info()), "Writes share no batch on this server.");
    await Promise.all(range(7).map((n) => note(app, `${n}`, "first")));
    await disk.sync();

    const calls = range(7).map((n) => note(app, `${n}`, "x".repeat(100_000), { expectedVersion: 1 }));
    const acknowledged = (await Promise.allSettled(calls)).flatMap(({ value }) => value?.position ?? []);
    await cutPower();
    const { last_seq } = await vi.waitFor(async () => (await info()).state, PATIENT);
    expect(acknowledged.length).toBeLessThan(calls.length);
    expect(last_seq).toBeGreaterThanOrEqual(7 + acknowledged.length);
  },
  120_000,
);
