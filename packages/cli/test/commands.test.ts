import { inspect } from "@contrail-es/app";
import { openClient } from "@contrail-es/connection";
import { findLog } from "@contrail-es/store-jetstream";
import { expect, inject, onTestFinished, test } from "vitest";
import { Account } from "../../../test/support/account.js";
import { collect, newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { administer, note, range } from "../../store-jetstream/test/admin.js";
import { contrail, on, PATIENT, start } from "./contrail.js";

async function setUp(options = {}) {
  const admin = await administer();
  return { ...admin, app: await openApp({ namespace: admin.namespace, ...options }), run: on(admin.namespace) };
}

test("no reading command creates a stream or a bucket, and a misspelt namespace gets the real ones", async () => {
  const { app, run, namespace, manager } = await setUp();
  await note(app, "a", 1);
  await manager.streams.delete(`KV_contrail-snapshots-${namespace}`);
  const streams = async () => (await collect(manager.streams.names())).filter((name) => name.includes(namespace));
  const before = await streams();
  for (const command of [
    "stats",
    "aggregates",
    "history note a",
    "tail --no-follow",
    "subscriptions",
    "workflows",
    "schedules",
    "dead-letters",
    "cluster",
    "verify",
    "doctor",
    "export",
  ]) {
    expect(await run(...command.split(" ")), command).toMatchObject({ code: 0, stderr: "" });
    const misspelt = await on(`${namespace}x`)(...command.split(" "));
    expect(misspelt.code, command).toBe(1);
    expect(misspelt.stderr).toMatch(new RegExp(`There are: .*${namespace}[,.]`));
    expect(await streams(), command).toEqual(before);
  }
  expect((await run("subscriptions", "pause", "nobody")).code).toBe(1);
  expect(await streams()).toEqual(before);
});

test("a tool that stays open sees buckets that appear later", async () => {
  const { app, namespace } = await setUp();
  const wait = { timeoutMs: 10_000 };
  const client = await openClient({ servers: inject("natsUrl") }, namespace, recordingLogger(), wait);
  const tool = inspect(client, await findLog(client, wait), {});
  onTestFinished(() => tool.close().then(() => client.close(wait)));
  expect(await tool.subscriptions.list()).toEqual([]);
  await app.subscribe({ name: "late", from: [Account], on: { Deposited() {} } });
  await expect.poll(() => tool.subscriptions.list(), PATIENT).toMatchObject([{ name: "late", state: "running" }]);
});

test("stats, aggregates, history and tail show what is stored", async () => {
  const { app, run, namespace } = await setUp();
  await app.store.append(
    "note",
    "old",
    range(3).map((data) => ({ type: "Begun", data })),
    { expectedVersion: 0 },
  );
  for (const n of range(100)) await note(app, "a", n);
  const data = async (...argv) => (await run(...argv, "--json")).json().map((event) => event.data);
  expect((await run("stats", "--json")).json()).toMatchObject([{ events: 103, aggregates: 2 }]);
  expect((await run("aggregates")).stdout).toMatch(/note +old +3 .*\nnote +a +100 /);
  expect(await data("history", "note", "old", "--from", "2", "--to", "2")).toEqual([1]);
  expect(await data("tail", "--no-follow", "--last", "2")).toEqual([98, 99]);
  expect(await data("tail", "--no-follow", "--last", "2", "--event", "Begun")).toEqual([1, 2]);
  expect(await data("tail", "note", "old", "--no-follow", "--after", "00000000000001-0001")).toEqual([2]);
  expect((await run("history", "note", "nobody")).code).toBe(1);
  expect((await contrail(["verify", "-n", namespace], {}, true)).stderr).toContain("Verifying [");
});

test("escapes in data never reach the terminal, and an unknown codec is named", async () => {
  const { app, run, namespace } = await setUp();
  const odd = "a\u001b[2J\u009b\u202e\u2066\u007f";
  await note(app, "a\u202e", odd);
  const codec = {
    name: "mine",
    encode: (data) => Buffer.from(JSON.stringify(data)),
    decode: (bytes) => JSON.parse(Buffer.from(bytes).toString()),
  };
  await note(await openApp({ namespace, codec }), "b", 12);
  for (const argv of [["aggregates"], ["tail", "--no-follow"], ["tail", "--no-follow", "--json"], [odd]]) {
    const { stdout, stderr } = await run(...argv);
    expect(stdout + stderr).toMatch(/^[ -~\n]+$/);
  }
  expect((await run("tail", "--no-follow", "--json")).json()).toMatchObject([{ data: odd }, { codec: "mine" }]);
  expect((await run("history", "note", "b")).stdout).toContain("(2 bytes in codec mine)");
  expect((await run("verify", "--json")).json()).toMatchObject([{ ok: true, undecoded: 1 }]);
});

test("subscriptions can be paused, resumed and reset, and dead letters retried and discarded", async () => {
  const { app, run } = await setUp();
  let broken = true;
  const seen = [];
  const Deposited = ({ data }) => {
    if (broken) throw new Error("no mail");
    seen.push(data.amount);
  };
  const mail = await app.subscribe({ name: "mail", from: [Account], on: { Deposited }, onError: () => "park" });
  const deposit = async (amount) => (await app.aggregate(Account).execute("a", "deposit", { amount })).position;
  await deposit(1);
  await mail.waitFor(await deposit(2));
  const [first, second] = (await run("dead-letters", "--json")).json();
  expect((await run("dead-letters", "mail")).stdout).toContain("no mail");
  expect((await run("dead-letters", "retry", "mail", first.id)).code).toBe(1);
  broken = false;
  expect((await run("dead-letters", "retry", "mail", first.id)).code).toBe(0);
  expect((await run("dead-letters", "discard", "mail", second.id)).code).toBe(0);
  expect((await run("dead-letters")).stdout).toBe("No dead letters.\n");
  await run("subscriptions", "pause", "mail");
  await deposit(3);
  expect((await run("subscriptions", "--json")).json()).toMatchObject([{ state: "paused", lag: 1 }]);
  await run("subscriptions", "reset", "mail", "--after", first.position);
  await run("subscriptions", "resume", "mail");
  await expect.poll(() => seen, PATIENT).toEqual([1, 2, 3]);
});

test("cluster lists nodes and leaders, but not those that died with no survivor to notice", async () => {
  const link = await startProxy(inject("natsUrl"));
  onTestFinished(() => link.close());
  const { app, run } = await setUp({ servers: link.url, leaseMs: 1_000 });
  await app.cluster.join({ nodeId: "one", hosts: [Account] });
  await app.cluster.elect("chief", () => {});
  const cluster = async () => (await run("cluster", "--json")).json()[0];
  await expect.poll(cluster, PATIENT).toMatchObject({ members: [{ nodeId: "one" }], leaders: [{ name: "chief" }] });
  link.blackhole("both");
  await expect.poll(cluster, PATIENT).toEqual({ members: [], leaders: [] });
});

test("verify names every fault, and doctor reports a stream that an app would refuse", async () => {
  const { namespace, name, manager, makeStream, connection } = await administer();
  await makeStream({ max_age: 3_600e9, max_msgs: 10 });
  const run = on(namespace);
  const commit = (number, version, links, time = "2026-01-01T00:00:00.000Z") =>
    JSON.stringify({ format: 1, number, version, links, events: [{ id: "x", type: "T", time }] });
  for (const [subject, body] of [
    ["note.a", commit(1, 1, [])],
    ["note.a", commit(2, 2, [1])],
    ["note.a", commit(3, 3, [1, 2])],
    ["note.b", "junk"],
    ["stray", "junk"],
    ["note.a", commit(4, 4, [1, 2, 9])],
    ["note.c", commit(1, 1, [], "never")],
    ["note.d", commit(1, 1, [])],
  ])
    await connection.request(`contrail.${namespace}.events.${subject}`, body);
  await manager.streams.deleteMessage(name, 2);
  const verified = await run("verify", "--json");
  expect(verified.code).toBe(1);
  expect(verified.json().map(({ fault, ok }) => (fault ? `${fault.sequence} ${fault.kind}` : ok))).toEqual([
    "2 log",
    "3 version",
    "3 number",
    "4 commit",
    "5 log",
    "6 links",
    "7 event",
    false,
  ]);
  const tailed = await run("tail", "--no-follow", "--json");
  expect([tailed.code, tailed.json().length]).toEqual([1, 5]);
  const examined = await run("doctor");
  expect(examined.code).toBe(1);
  for (const line of [
    /settings +fail +max_age/,
    /limits +ok +7 of 10/,
    /deleted +fail +.*1 commit/,
    /fsync +unknown/,
  ]) {
    expect(examined.stdout).toMatch(line);
  }
  expect((await manager.streams.info(name)).config.metadata).not.toHaveProperty(["contrail.log"]);
});

test("doctor finds the replicas of a cluster current", async () => {
  const [namespace, servers] = [newNamespace(), inject("clusterUrls")];
  await openApp({ namespace, servers });
  const report = async () => (await on(namespace)("doctor", "-s", servers.join())).stdout;
  await expect.poll(report, PATIENT).toMatch(/replicas +ok +3 copies.*snapshots +ok/s);
});

test("bad usage exits with 2, and an interrupted check with 1", async () => {
  const { run, namespace } = await setUp();
  for (const line of [
    "nonsense",
    "history note",
    "tail --last -1",
    "tail --after x",
    "stats -n a.b",
    "stats --user a",
    "subscriptions reset a",
    "subscriptions reset a --since 2026-02-30",
    "stats --token a --creds b",
  ]) {
    expect(await run(...line.split(" ")), line).toMatchObject({ code: 2, stdout: "" });
  }
  expect((await contrail(["stats"])).code).toBe(2);
  expect((await contrail(["--help"])).code).toBe(0);
  const verify = start(["verify", "-n", namespace]);
  verify.stop();
  expect((await verify.ended).code).toBe(1);
});

test.for([
  ["stats --bogus --json", "unknown option '--bogus'"],
  ["stats --timeout x --json", "--timeout"],
  ["--json history a", "missing required argument 'id'"],
  ["--json stat", "Did you mean stats?"],
  ["--json", "Name a command"],
] as const)("the mistake in `%s` is reported as JSON", async ([line, words]) => {
  const { code, stdout, stderr } = await contrail(line.split(" "));
  expect([code, stdout]).toEqual([2, ""]);
  expect(JSON.parse(stderr)).toEqual({ error: { code: "INVALID_INPUT", message: expect.stringContaining(words) } });
});
