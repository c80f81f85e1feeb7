import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Kvm } from "@nats-io/kv";
import { fileOffsets } from "contrail-es/http";
import { manualClock } from "contrail-es/testing";
import { expect, onTestFinished, test } from "vitest";
import { on } from "../../packages/cli/test/contrail.js";
import { collect, newNamespace } from "../support/apps.js";
import { logWithHole } from "./hole.js";
import { fixturesOf } from "./load.js";

const { domain, load, read } = await fixturesOf("1");
const { Account, Person, Speaker } = domain;
const UPGRADE = { code: "UNSUPPORTED_FORMAT", message: expect.stringContaining("Upgrade contrail-es") };
const SOON = { timeout: 10_000, interval: 10 };

const newer = (text) => text.replace('"format":1', '"format":99');
const newerEvent = (text) => text.replace('"time":', '"schemaVersion":99,"time":');

/** The fixtures, with what is stored under some subjects made newer. */
async function loadNewer(subjects, raise = newer) {
  const namespace = newNamespace();
  const change = ({ subject, body }) => {
    if (subjects.test(subject)) return raise(body);
    // A changed commit is not the one witnessed.
    return subject.endsWith(".witness") ? undefined : body;
  };
  return { namespace, ...(await load({ namespace, change })) };
}

const listen = (app) => app.subscribe({ name: "listener", from: [Speaker], on: { Said() {} } });
const words = (app) => app.project(domain.words("words"));
const fine = (app) => app.workflow(domain.Fine, { clock: manualClock(domain.began) });

test.each([
  ["commit", /events\.note/, (app) => collect(app.store.readAll())],
  [
    "commit before the last",
    /events\.account\.eu/,
    (app) => app.aggregate(Account).load("eu.42"),
    (text) => (text.includes('"number":3,') ? newer(text) : text),
  ],
  ["receipt", /=24transaction/, domain.transfer, newerEvent],
  ["key", /keys-[\w-]+\.[0-9a-f]{32}$/, (app) => app.aggregate(Person).load("kept")],
  ["index of keys", /keys-[\w-]+\.index$/, (app) => app.forget("kept")],
  ["registration", /registration\.listener/, listen],
  ["dead letter", /\.letter\./, (app) => app.subscriptions.get("listener").deadLetters.list()],
  ["checkpoint", /listener.*\.checkpoint\./, listen],
  ["checkpoint of a view", /views.*\.checkpoint\.0$/, words],
  ["checkpoint for a status", /listener.*\.checkpoint\./, (app) => app.subscriptions.get("listener").status()],
  ["report", /\.report\./, (app) => app.subscriptions.get("listener").status()],
  ["document", /\.document\./, async (app) => (await words(app)).get("a.b")],
  ["tombstone", /\.document\./, async (app) => (await words(app)).get("rude")],
  ["workflow step", /=24workflow/, async (app) => (await fine(app)).load("rude"), newerEvent],
  ["lease", /\.lease\./, (app) => app.cluster.members()],
  ["claim", /\.claim\./, (app) => app.cluster.leaders()],
  ["witness", /\.witness$/, () => {}],
])("reading a newer %s fails, and says to upgrade", async (_, subjects, use, raise = newer) => {
  const { open } = await loadNewer(subjects, raise);
  await expect(open().then(use)).rejects.toMatchObject(UPGRADE);
});

test.each([
  ["timer", /\.timer\./, fine],
  ["index of timers", /\.indexed$/, fine],
  ["claim", /\.claim\./, listen],
])("work that meets a newer %s in the background says to upgrade", async (_, subjects, start) => {
  const { open, complaints } = await loadNewer(subjects);
  await start(await open());
  await expect.poll(() => complaints().join("\n"), SOON).toContain("Upgrade contrail-es");
});

test("a newer snapshot is passed over, with a warning that says to upgrade", async () => {
  const { open, complaints } = await loadNewer(/snapshots-[\w-]+\.account/);
  const accounts = (await open()).aggregate(Account, { snapshots: { every: 17 } });
  expect((await accounts.load("eu.42")).state.cents).toBe(177n);
  expect(complaints()).toContainEqual(UPGRADE.message);
});

test("a newer lease is never ended, since how long it lasts is unknown", async () => {
  const { open, connection, namespace, complaints } = await loadNewer(/\.lease\./, (text) =>
    text.includes("owner") ? newer(text) : text,
  );
  const bucket = await new Kvm(connection).open(`contrail-leases-${namespace}`);
  const leases = async () => {
    const entries = await Promise.all((await collect(await bucket.keys("lease.>"))).map((key) => bucket.get(key)));
    return entries.map((entry) => entry?.string()).join("\n");
  };
  await bucket.put("lease.later", '{"format":1,"owner":"later","leaseMs":400}');
  const election = await (await open({ leaseMs: 200 })).cluster.elect("chair", () => {});
  await expect.poll(leases, SOON).not.toContain("later");
  expect(await leases()).toContain('"format":99');
  expect(election.leading).toBe(false);
  expect(complaints()).toContainEqual(UPGRADE.message);
});

test("a newer record of an accepted loss says to upgrade", async () => {
  const namespace = newNamespace();
  const { open, connection } = await load({ namespace, only: [] });
  await logWithHole(connection, namespace, { "contrail.loss": newer(read("loss.json")) });
  await expect(open().then(({ store }) => collect(store.readAll()))).rejects.toMatchObject(UPGRADE);
});

function fileWith(text) {
  const folder = mkdtempSync(join(tmpdir(), "contrail-newer-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "file"), text);
  return join(folder, "file");
}

test("a newer feed offset says to upgrade", async () => {
  await expect(fileOffsets(fileWith('{"format":99}\n')).load()).rejects.toMatchObject(UPGRADE);
});

test("a newer export says to upgrade", async () => {
  const { code, stderr } = await on(newNamespace())("import", fileWith(newer(read("export.jsonl"))));
  expect({ failed: code !== 0, stderr }).toEqual({ failed: true, stderr: UPGRADE.message });
});
