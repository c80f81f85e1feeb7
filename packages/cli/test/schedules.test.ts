import { manualClock } from "contrail-es/testing";
import { expect, test } from "vitest";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { on, PATIENT } from "./contrail.js";

test("schedules show their next and last runs, and can be paused, resumed and rid of a stuck occurrence", async () => {
  const namespace = newNamespace();
  const clock = manualClock(new Date("2020-01-31T12:00:00Z"));
  const app = await openApp({ namespace, clock });
  const run = on(namespace);
  const status = async (...argv) => (await run("schedules", ...argv, "--json")).json()[0];
  expect((await run("schedules")).stdout).toBe("No schedules.\n");
  const options = { name: "invoices", cron: "0 3 1 * *", timeZone: "Europe/Berlin" };
  const invoices = await app.schedule(options, () => Promise.reject(new Error("no paper\u001b[2J")));
  expect((await run("schedules")).stdout).toMatch(
    /invoices +0 3 1 \* \* +Europe\/Berlin +waiting +2020-02-01T02:00:00/,
  );

  await clock.advance(14 * 3_600_000);
  await expect.poll(async () => (await invoices.status()).state, PATIENT).toBe("stuck");
  const { current } = await status("show", "invoices");
  const { stdout } = await run("schedules", "show", "invoices");
  expect(stdout).toContain(`${current.id}, due at 2020-02-01T02:00:00.000Z`);
  expect(stdout).toContain("no paper\\u001b[2J");
  expect(await status("pause", "invoices")).toMatchObject({ state: "paused" });

  expect((await run("schedules", "discard", "invoices", "another")).code).toBe(1);
  expect(await status("discard", "invoices", current.id)).toEqual({
    schedule: "invoices",
    id: current.id,
    discarded: true,
  });
  expect(await status()).toMatchObject({
    nextRunAt: "2020-03-01T02:00:00.000Z",
    lastRun: { dueAt: "2020-02-01T02:00:00.000Z", outcome: "discarded" },
  });
  expect(await status("resume", "invoices")).toMatchObject({ state: "waiting" });
  expect(await run("schedules", "pause", "nobody")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no schedule"),
  });
});
