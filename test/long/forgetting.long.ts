import { spawn } from "node:child_process";
import { randomBytes, randomInt } from "node:crypto";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { startCluster } from "contrail-es/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { Club, emailOf, FORGOTTEN, join, roster } from "../forgetting/domain.mjs";
import { everythingIn } from "../forgetting/scan.js";
import { collect, newNamespace, openApp } from "../support/apps.js";

const MEMBER = fileURLToPath(new URL("../forgetting/member.mjs", import.meta.url));
const names = (prefix, length) => Array.from({ length }, (_, index) => `${prefix}-${index}`);
const persistently = (work) => vi.waitFor(work, { timeout: 60_000, interval: 200 });

test("through kills on 3 replicas, the forgotten leave no trace and everyone else still reads", {
  timeout: 240_000,
}, async () => {
  const cluster = await startCluster();
  onTestFinished(() => cluster.stop());
  const [leavers, persons, clubs] = [names("leaver", 6), names("stayer", 12), names("club", 4)];
  const encryption = { masterKey: randomBytes(32).toString("base64"), cacheMs: 1_000 };
  const options = { servers: cluster.urls, namespace: newNamespace(), replicas: 3, leaseMs: 1_500, encryption };
  const app = await openApp(options);
  app.aggregate(Club, { snapshots: { every: 3 } });
  const first = await app.project(roster(), { partitions: 2 });
  for (const id of clubs)
    for (const who of [...leavers, ...persons]) await first.waitFor((await join(app, who, id)).position);
  await first.stop();
  const before = await everythingIn(cluster.urls, options.namespace);
  for (const who of leavers) expect(before).toContain(emailOf(who));

  const start = () =>
    spawn(process.execPath, [MEMBER, JSON.stringify({ ...options, persons, clubs })], {
      stdio: ["pipe", "ignore", "ignore"],
    });
  const kill = (child) => child.exitCode === null && child.kill("SIGKILL") && once(child, "exit");
  const members = [start(), start()];
  onTestFinished(() => Promise.all(members.map(kill)));
  let position = "";
  for (const [round, who] of leavers.entries()) {
    await sleep(randomInt(1_500, 3_000));
    const forgetting = persistently(() => app.forget(who));
    await sleep(randomInt(50));
    const [node, victim] = [round % 2 ? cluster.nodes[randomInt(3)] : undefined, randomInt(members.length)];
    await Promise.all([kill(members[victim]), node?.kill()]);
    members[victim] = start();
    ({ position } = await forgetting);
    await node?.restart();
  }
  await Promise.all(members.map(kill));

  const reader = await persistently(() => openApp(options));
  const view = await persistently(() => reader.project(roster(), { partitions: 2 }));
  await view.waitFor(position, { timeoutMs: 60_000 });
  const after = await persistently(() => everythingIn(cluster.urls, options.namespace));
  expect(after).not.toMatch(/leaver-\d+@/);
  const everyone = (gone) =>
    Object.fromEntries([...leavers.map((who) => [who, gone]), ...persons.map((who) => [who, emailOf(who)])]);
  for (const id of clubs) {
    expect((await reader.aggregate(Club).load(id)).state).toEqual(everyone(FORGOTTEN));
    expect(await view.get(id)).toEqual(everyone(null));
  }
  expect((await collect(reader.store.readAll())).length).toBeGreaterThan(clubs.length * 18);
});
