import { manualClock } from "contrail-es/testing";
import { describe, expect, test } from "vitest";
import { schedulesOf } from "../../packages/schedule/src/index.js";
import { newNamespace } from "../support/apps.js";
import { fixturesOf } from "./load.js";

const { domain, load } = await fixturesOf("1.1-schedules");
const { HOUR, Listed, hourly, instances } = domain;
const at = (time: string): Date => new Date(`2026-01-01T${time}Z`);

describe("what schedules and lists added to format 1", () => {
  test("schedules keep their status, and go on where they were", async () => {
    const clock = manualClock(at("05:30"));
    const app = await (await load({ namespace: newNamespace(), only: ["events", "checkpoints"] })).open({ clock });
    const stored = await schedulesOf(app).list();
    expect(stored).toMatchObject([
      { name: "discarded", lastRun: { dueAt: at("01:00"), outcome: "discarded" } },
      { name: "interrupted", current: { dueAt: at("01:00"), attempts: 1 } },
      { name: "missed", nextRunAt: at("02:00"), lastRun: undefined },
      { name: "paused", state: "paused" },
      { name: "resumed", state: "stopped", missed: "latest" },
      { name: "running", current: { dueAt: at("01:00"), attempts: 1 } },
      { name: "stuck", current: { retryAt: at("07:00") }, lastError: { message: "The mail server is down." } },
      { name: "waiting", timeZone: "Europe/Berlin", version: 2, lastRun: { outcome: "succeeded" } },
    ]);

    const hours: Record<string, number[]> = {};
    for (const name of [...stored.map(({ name }) => name), "dropped"]) {
      hours[name] = [];
      await app.schedule(hourly(name), ({ dueAt }) => hours[name].push(dueAt.getUTCHours()));
    }
    await clock.advance(1.5 * HOUR);
    expect(hours).toEqual({
      discarded: [6, 7],
      dropped: [6, 7],
      interrupted: [1, 6, 7],
      missed: [6, 7],
      paused: [],
      resumed: [5, 6, 7],
      running: [1, 6, 7],
      stuck: [1, 2, 4, 6, 7],
      waiting: [2, 3, 4, 5, 6, 7],
    });
  });

  test("instances are listed from the saved index", async () => {
    // This damages an instance's first step, so a list that read the log in place of the index would fail.
    let isDamaged = false;
    const change = ({ subject, body }) => {
      if (isDamaged || !subject.includes(instances[2].key) || !subject.includes("workflow")) return body;
      isDamaged = true;
      return body.replace('"timers"', '"damaged"');
    };
    const { open } = await load({ namespace: newNamespace(), only: ["events", "checkpoints"], change });
    const workflow = await (await open()).workflow(Listed);
    expect((await workflow.list()).instances).toMatchObject(instances);
    expect((await workflow.list({ status: "ended" })).instances).toMatchObject(
      instances.filter(({ status }) => status === "ended"),
    );
    expect(isDamaged).toBe(true);
  });
});
