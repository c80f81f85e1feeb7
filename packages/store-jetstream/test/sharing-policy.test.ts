import { expect, test } from "vitest";
import { SharingPolicy } from "../src/writing/sharing-policy.js";

/** A policy with a clock of its own, and a server that takes so long for a commit, and for a batch of 64. */
function simulate(disk, hasOneReplica = true) {
  let [now, idle] = [0, 0];
  const policy = new SharingPolicy({ hasOneReplica }, { now: () => now, idle: () => idle });
  /** Writes with this many callers, and gives the share of the time that went to shared batches. */
  const run = (forMs, callers = 64) => {
    let sharedMs = 0;
    for (const end = now + forMs; now < end; ) {
      if (policy.isSharing) {
        now += disk.batchMs;
        sharedMs += disk.batchMs;
        policy.noteShared(disk.batchMs, callers);
        continue;
      }
      for (let n = 0; n < callers; n++) policy.noteSent();
      idle += callers * disk.commitMs;
      now += callers * (disk.commitMs + (disk.clientMs ?? 0));
      for (let n = 0; n < callers; n++) policy.noteAnswered();
    }
    return sharedMs / forMs;
  };
  return run;
}

test("commits share batches on a server that syncs each message", () => {
  expect(simulate({ commitMs: 1.3, batchMs: 8 })(60_000)).toBeGreaterThan(0.98);
});

test("commits never share on a server that is too quick to be syncing", () => {
  expect(simulate({ commitMs: 0.03, batchMs: 4 })(10_000)).toBe(0);
});

test("a few writers never share, however slow the disk", () => {
  expect(simulate({ commitMs: 5, batchMs: 15 })(10_000, 7)).toBe(0);
});

test("where batches turn out slower, they are tried ever more rarely", () => {
  const run = simulate({ commitMs: 0.2, batchMs: 40 });
  expect(run(10_000)).toBeGreaterThan(0);
  run(120_000);
  expect(run(120_000)).toBeLessThan(0.01);
});

test("sharing that began in a hiccup ends when commits are measured again", () => {
  const disk = { commitMs: 2, batchMs: 8 };
  const run = simulate(disk);
  expect(run(1_000)).toBeGreaterThan(0.8);
  disk.commitMs = 0.03;
  run(10_000);
  expect(run(10_000)).toBe(0);
});

test("a busy process is not taken for a slow disk", () => {
  expect(simulate({ commitMs: 0.02, clientMs: 2, batchMs: 4 })(10_000)).toBe(0);
});

test("a hiccup of a quick server starts no sharing", () => {
  const disk = { commitMs: 0.03, batchMs: 4 };
  const run = simulate(disk);
  run(100);
  disk.commitMs = 3;
  expect(run(300)).toBe(0);
});

test("with three replicas, writes share if that is faster, however quick the servers", () => {
  expect(simulate({ commitMs: 0.06, batchMs: 2 }, false)(10_000)).toBeGreaterThan(0.95);
  expect(simulate({ commitMs: 0.06, batchMs: 5 }, false)(10_000)).toBeLessThan(0.05);
});

test("sharing ends in time even if too few writes come to fill a batch", () => {
  let now = 0;
  const policy = new SharingPolicy({ hasOneReplica: false }, { now: () => now, idle: () => now });
  for (let n = 0; n < 64; n++) policy.noteSent();
  now += 100;
  for (let n = 0; n < 64; n++) policy.noteAnswered();
  expect(policy.isSharing).toBe(true);
  now += 60_000;
  expect(policy.isSharing).toBe(false);
});
