import { expect, inject, test } from "vitest";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { deposit, eventually, follow, range, reaches, run } from "./fixtures.js";

async function start(settings) {
  const namespace = newNamespace();
  const app = await openApp({ namespace });
  const positions = await deposit(app, range(1, 10));
  const active = run("subscriber.mjs", { servers: inject("natsUrl"), namespace, leaseMs: 1_500, ...settings });
  return { app, positions, ...active };
}

test("when event 5 fails with 6 to 10 buffered and the process is killed, the next handles 5 before 6", async () => {
  const { app, positions, child, lines } = await start({ failOn: 5 });
  await eventually(() => expect(lines).toHaveLength(4));
  await reaches(app.subscriptions.get("audit"), "blocked");
  const standby = await follow(app);
  expect((await standby.status()).owner).toContain(`/${child.pid}/`);
  child.kill("SIGKILL");
  await standby.waitFor(positions[9]);
  expect([lines.map(Number), standby.seen]).toEqual([range(1, 4), range(5, 10)]);
});

test("a process frozen past its lease wakes to stop, and moves neither the checkpoint nor the other's claim", async () => {
  const { app, positions, child, lines, exited } = await start({ holdOn: 3 });
  await eventually(() => expect(lines).toContain("3"));
  child.kill("SIGSTOP");
  const standby = await follow(app);
  await standby.waitFor(positions[9]);
  const before = await standby.status();
  expect(before.owner).toContain(`/${process.pid}/`);

  child.kill("SIGCONT");
  await eventually(() => expect(lines).toContain("aborted"));
  child.stdin.end();
  expect(await exited).toBe(0);
  expect(lines).toEqual(["1", "2", "3", "aborted"]);
  expect(await standby.status()).toEqual(before);
  await standby.waitFor((await deposit(app, [11]))[0]);
  expect(standby.seen.slice(standby.seen.indexOf(3))).toEqual(range(3, 11));
});

test("an app in memory that is never closed lets its process end", async () => {
  const { lines, exited } = run("leaver.mjs");
  expect([await exited, lines]).toEqual([0, ["reached"]]);
});

test("closing with a stuck handler fails those who wait, and lets the process end", async () => {
  const { lines, exited } = run("leaver.mjs", { stuck: true });
  expect([await exited, lines]).toEqual([0, ["CLOSED"]]);
});
