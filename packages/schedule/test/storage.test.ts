import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { manualClock } from "contrail-es/testing";
import { expect, onTestFinished, test } from "vitest";
import { balance, operate } from "../../../test/damage/operator.js";
import { Account } from "../../../test/support/account.js";
import { HOUR, HOURLY, START } from "./fixtures.js";

/** A schedule that deposits 1 each hour, and has run at 1 and 2 o'clock. */
async function twoHoursOfFees() {
  const [clock, source, hours] = [manualClock(START), await operate(), [] as number[]];
  async function start(where = source) {
    const app = await where.open({ clock });
    await app.schedule({ ...HOURLY, missed: "all" }, async ({ id, dueAt }) => {
      hours.push(dueAt.getUTCHours());
      await app.aggregate(Account).execute("fees", "deposit", { amount: 1 }, { commandId: `${id}:fees` });
    });
    await clock.advance(0);
    return app;
  }
  const app = await start();
  await clock.advance(2 * HOUR);
  await app.close();
  return { clock, source, hours, start };
}

test("after the loss of the checkpoints and leases buckets, no occurrence is skipped or repeated", async () => {
  const { clock, source, hours, start } = await twoHoursOfFees();
  for (const purpose of ["checkpoints", "leases"]) {
    if ((await source.streams()).includes(source.bucket(purpose)))
      await source.manager.streams.delete(source.bucket(purpose));
  }
  await clock.advance(2 * HOUR);
  await start();
  expect(hours).toEqual([1, 2, 3, 4]);
});

test("after an export and an import, a schedule goes on where it was", async () => {
  const { clock, source, hours, start } = await twoHoursOfFees();
  const [target, dir] = [await operate(), mkdtempSync(join(tmpdir(), "contrail-schedule-"))];
  onTestFinished(() => rmSync(dir, { recursive: true }));
  writeFileSync(join(dir, "log.jsonl"), (await source.run("export")).stdout);
  expect(await target.run("import", join(dir, "log.jsonl"))).toMatchObject({ code: 0 });
  await clock.advance(HOUR);
  expect([await balance(await start(target), "fees"), hours]).toEqual([3, [1, 2, 3]]);
  expect(await target.run("verify")).toMatchObject({ code: 0 });
});

test("after a restore, the occurrences whose writes were lost run again", async () => {
  const { clock, source, hours, start } = await twoHoursOfFees();
  const backup = await source.backUp();
  await clock.advance(HOUR);
  await (await start()).close();
  await source.restore(backup);
  await source.manager.streams.delete(source.bucket("snapshots"));
  expect([await balance(await start(), "fees"), hours]).toEqual([3, [1, 2, 3, 3]]);
});
