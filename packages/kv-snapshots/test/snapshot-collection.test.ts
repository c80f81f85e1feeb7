import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { startServer } from "contrail-es/server";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { passwordOf, userEntry } from "../../../test/isolation/secured.js";
import { newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { defineList } from "../../aggregate/test/fixtures.js";

/** Runs one version of the code, which snapshots these lists, to its end. */
async function deploy(namespace, snapshotVersion, ids, login = {}) {
  const logger = recordingLogger();
  const app = await openApp({ namespace, logger, ...login });
  const lists = app.aggregate(defineList({ snapshotVersion }).List, { snapshots: { every: 1 } });
  for (const id of ids) await lists.execute(id, "add", snapshotVersion);
  await app.close();
  expect(logger.lines.filter((line) => !line.startsWith("info"))).toEqual([]);
  return logger.lines;
}

async function bucketOf(namespace) {
  const connection = await connect({ servers: inject("natsUrl") });
  onTestFinished(() => connection.close());
  const { streams } = await jetstreamManager(connection);
  const [stream, prefix] = [`KV_contrail-snapshots-${namespace}`, `$KV.contrail-snapshots-${namespace}`];
  return {
    /** Each snapshot, as its list's id and its `snapshotVersion`. */
    async snapshots() {
      const { state } = await streams.info(stream, { subjects_filter: `${prefix}.list.*.*` });
      return Object.keys(state.subjects ?? {})
        .map((subject) => /list\.(\w+)\.(\d+)-/.exec(subject).slice(1).join(""))
        .sort();
    },
    /** Leaves the bucket as the first release does, which keeps no record of fingerprints. */
    dropRecord: () => streams.purge(stream, { filter: `${prefix}.fingerprints.list` }),
    damageRecord: () => connection.request(`${prefix}.fingerprints.list`, "{"),
  };
}

test("the snapshots of three versions stay, and older ones go though their aggregates are never loaded", async () => {
  const namespace = newNamespace();
  await deploy(namespace, 1, "abc");
  for (const version of [2, 3]) await deploy(namespace, version, "a");
  const { snapshots } = await bucketOf(namespace);
  expect(await snapshots()).toEqual(["a1", "a2", "a3", "b1", "c1"]);
  await deploy(namespace, 4, "a");
  expect(await snapshots()).toEqual(["a2", "a3", "a4"]);
});

test.each(["dropRecord", "damageRecord"])("snapshots that no record lists are collected: %s", async (lose) => {
  const namespace = newNamespace();
  const bucket = await bucketOf(namespace);
  for (const version of [3, 2, 1]) await deploy(namespace, version, "a");
  await bucket[lose]();
  await deploy(namespace, 4, "a");
  expect(await bucket.snapshots()).toEqual(["a1", "a2", "a4"]);
});

test("a version that writes again after its snapshots went keeps them, however many newer ones there are", async () => {
  const namespace = newNamespace();
  for (const version of [1, 2, 3, 4, 1, 5, 6, 7]) await deploy(namespace, version, "a");
  expect(await (await bucketOf(namespace)).snapshots()).toEqual(["a1", "a5", "a6", "a7"]);
});

test("the snapshots of a version that has written none for a week go", async () => {
  const namespace = newNamespace();
  for (const version of [1, 2]) await deploy(namespace, version, "a");
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 8 * 24 * 3_600_000 });
  onTestFinished(() => void vi.useRealTimers());
  await deploy(namespace, 2, "a");
  expect(await (await bucketOf(namespace)).snapshots()).toEqual(["a2"]);
});

test("a user who may not purge the bucket empties old snapshots, once, and one who may removes their keys", async () => {
  const printed = await userEntry("app", ["-n", "n", "--allow-create"]);
  const users = [printed.replace(/.*PURGE\.KV_contrail-snapshots.*\n/, ""), await userEntry("admin")];
  const server = await startServer({ sync: false, config: `authorization { users: [${users.join(",\n")}] }` });
  onTestFinished(() => server.stop());
  const as = (user) => ({ servers: server.url, user, pass: passwordOf(user) });
  const connection = await connect(as("admin"));
  onTestFinished(() => connection.close());
  const { streams } = await jetstreamManager(connection);
  const sizes = async () => {
    const stream = "KV_contrail-snapshots-n";
    const { state } = await streams.info(stream, { subjects_filter: "$KV.contrail-snapshots-n.list.b.*" });
    const keys = Object.keys(state.subjects ?? {});
    return Promise.all(keys.map(async (key) => (await streams.getMessage(stream, { last_by_subj: key })).data.length));
  };

  await deploy("n", 1, "bc", as("app"));
  for (const version of [2, 3]) await deploy("n", version, "a", as("app"));
  expect(await sizes()).not.toEqual([0]);
  expect(await deploy("n", 4, "a", as("app"))).toEqual([expect.stringContaining("Removed 2 snapshots")]);
  expect(await sizes()).toEqual([0]);
  expect(await deploy("n", 5, "a", as("app"))).toEqual([expect.stringContaining("Removed 1 snapshots")]);
  await deploy("n", 6, "a", as("admin"));
  expect(await sizes()).toEqual([]);
});
