import { once } from "node:events";
import { defineActor, inMemory } from "contrail-es";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { Account } from "../../../test/support/account.js";
import { collect } from "../../../test/support/apps.js";
import { schedulesOf } from "../src/index.js";
import { clockSetByHand, gate, HOUR, HOURLY, PATIENT, processes, START } from "./fixtures.js";

const at = (time: string): Date => new Date(`2030-01-01T${time}Z`);
const failAtOne = ({ dueAt }) => dueAt.getUTCHours() === 1 && Promise.reject(new Error("No mail for ada@example.com."));

test("three processes handle each occurrence once and in order", async () => {
  const { start, clock, hours, calls } = processes();
  const [{ schedule }] = await Promise.all([start(), start(), start()]);
  await clock.advance(4 * HOUR);
  expect(hours()).toEqual([1, 2, 3, 4]);
  expect(new Set(calls.map(({ id }) => id)).size).toBe(4);
  expect(await schedule.status()).toEqual({
    ...HOURLY,
    timeZone: "UTC",
    missed: "latest",
    version: 1,
    state: "waiting",
    processes: 3,
    nextRunAt: at("05:00"),
    lastRun: { id: calls[3].id, dueAt: at("04:00"), attempts: 1, endedAt: at("04:00"), outcome: "succeeded" },
  });
});

test("an occurrence's id never changes, and makes a retry's commands repeats", async () => {
  const { start, clock, calls } = processes();
  const { app } = await start({}, async ({ id, attempt }) => {
    await app.aggregate(Account).execute("a", "deposit", { amount: 5 }, { commandId: `${id}:a` });
    if (attempt < 3) throw new Error("Not yet.");
  });
  await clock.advance(HOUR);
  expect(calls.map(({ id, attempt }) => [id, attempt])).toEqual(
    [1, 2, 3].map((attempt) => ["4211db8f-8476-561b-abca-734becc6c02c", attempt]),
  );
  expect(calls[2].token).toBeGreaterThan(calls[1].token);
  expect(await collect(app.store.readAll())).toMatchObject([{ type: "Deposited", correlationId: calls[0].id }]);
});

test.each([
  [{ cron: "61 * * * *" }, /cron "61 \* \* \* \*" is not valid/],
  [{ cron: "* * *" }, /five fields/],
  [{ cron: "2031-01-01T00:00:00" }, /five fields/],
  [{ cron: "0 0 0 1 1 * 2031" }, /five fields/],
  [{ cron: "@reboot" }, /not valid/],
  [{ cron: "0 0 30 2 *" }, /matches some date/],
  [{ cron: undefined }, /cron must be/],
  [{ timeZone: "Europe/Atlantis" }, /timeZone must be an IANA name/],
  [{ timeZone: "+02:00" }, /timeZone must be an IANA name/],
  [{ timezone: "UTC" }, /no option "timezone"/],
  [{ missed: "none" }, /missed must be/],
  [{ version: 0 }, /version must be/],
  [{ name: "" }, /name must be/],
])("%j is refused at once, and nothing is stored", async (options, message) => {
  const { start, log } = processes();
  await expect(start(options)).rejects.toMatchObject({
    code: "INVALID_INPUT",
    message: expect.stringMatching(message),
  });
  expect(await log.lastSequence({ timeoutMs: 1_000 })).toBe(0);
});

test("an app runs a name once at a time", async () => {
  const { app, schedule } = await processes().start();
  await expect(app.schedule(HOURLY, () => {})).rejects.toThrow(/already runs/);
  await schedule.stop();
  expect((await (await app.schedule(HOURLY, () => {})).status()).processes).toBe(1);
});

describe("missed", () => {
  const POLICIES = [
    [undefined, [1, 4, 5]],
    ["all", [1, 2, 3, 4, 5]],
    ["skip", [1, 5]],
  ] as const;

  test.each(POLICIES)("%s decides about what fell due while all was down", async (missed, expected) => {
    const { start, clock, hours } = processes();
    const { app } = await start({ missed });
    await clock.advance(HOUR);
    await app.close();
    await clock.advance(3 * HOUR);
    await Promise.all([start({ missed }), start({ missed })]);
    await clock.advance(HOUR);
    expect(hours()).toEqual(expected);
  });

  test.each(POLICIES)("%s decides about what fell due during a pause", async (missed, expected) => {
    const { start, clock, hours } = processes();
    const { app, schedule } = await start({ missed });
    await clock.advance(HOUR);
    await schedule.pause();
    await app.close();
    const next = await start({ missed });
    await clock.advance(3 * HOUR);
    expect([hours(), (await next.schedule.status()).state]).toEqual([[1], "paused"]);
    await next.schedule.resume();
    await clock.advance(HOUR);
    expect(hours()).toEqual(expected);
  });

  test("the latest of ten years of seconds is found at once", async () => {
    const { start, clock, calls, logger } = processes();
    await (await start({ cron: "* * * * * *" })).app.close();
    await clock.advance(87_600 * HOUR);
    await start({ cron: "* * * * * *" });
    await clock.advance(0);
    expect(calls.map(({ dueAt }) => dueAt.getTime())).toEqual([clock.now()]);
    expect(logger.lines).toEqual([expect.stringMatching(/^warn: .* skips what it missed/)]);
  });

  test("what falls due behind a stuck occurrence is not missed, even across an outage", async () => {
    const { start, clock, hours } = processes();
    const { app } = await start({ missed: "skip" }, failAtOne);
    await clock.advance(3 * HOUR);
    await app.close();
    await clock.advance(2 * HOUR);
    await start({ missed: "skip" });
    await clock.advance(HOUR);
    expect([...new Set(hours())]).toEqual([1, 2, 3, 6]);
  });

  test.each([1, 2])("what falls due between two retries is not missed in a deploy of version %i", async (version) => {
    const { start, clock, hours } = processes();
    const options = { missed: "skip", backoff: { firstDelayMs: 3 * HOUR } } as const;
    const { app } = await start(options, failAtOne);
    await clock.advance(3 * HOUR);
    await start({ ...options, version });
    await app.close();
    await clock.advance(2 * HOUR);
    expect(hours()).toEqual([1, 1, 2, 3, 4, 5]);
  });

  test("what falls due behind a slow attempt is not missed if its process never records the attempt's end", async () => {
    const clock = clockSetByHand();
    const { start, hours, log } = processes({ clock, leaseMs: 400 });
    const lastSequence = () => log.lastSequence({ timeoutMs: 1_000 });
    const { app } = await start({ missed: "skip" }, () => gate().opened);
    clock.time = at("01:00").getTime();
    void clock.alarms[0]();
    await expect.poll(hours, PATIENT).toEqual([1]);
    const begun = await lastSequence();
    clock.time = at("03:30").getTime();
    await expect.poll(lastSequence, PATIENT).toBe(begun + 1);
    await app.close({ timeoutMs: 20 });

    clock.time = at("04:30").getTime();
    await start({ missed: "skip" });
    await clock.alarms[1]();
    expect(hours()).toEqual([1, 1, 2, 3]);
  });

  test("a process that starts just after an occurrence is due leaves it to one that was up", async () => {
    const clock = clockSetByHand();
    const { start, hours } = processes({ clock });
    await start({ missed: "skip" });
    clock.time = at("01:00:01").getTime();
    await start({ missed: "skip" });
    await clock.alarms[1]();
    await clock.alarms[0]();
    expect(hours()).toEqual([1]);
  });

  test("a machine that slept counts as down", async () => {
    const clock = clockSetByHand();
    const { start, hours } = processes({ clock });
    await start();
    clock.time += 9 * HOUR;
    await clock.alarms[0]();
    expect(hours()).toEqual([9]);
  });
});

describe("a change", () => {
  test("of the expression starts from when it was registered", async () => {
    const { start, clock, calls } = processes();
    const { app } = await start({ missed: "all" });
    await clock.advance(HOUR);
    await app.close();
    await clock.advance(2 * HOUR);
    await start({ missed: "all", cron: "*/20 * * * *" });
    await clock.advance(HOUR / 2);
    expect(calls.map(({ dueAt }) => dueAt)).toEqual([at("01:00"), at("03:40"), at("04:00")]);
  });

  test("of the version alone loses no occurrence", async () => {
    const { start, clock, hours } = processes();
    await (await start({ missed: "all" })).app.close();
    await clock.advance(2 * HOUR);
    await start({ missed: "all", version: 2 });
    await clock.advance(0);
    expect(hours()).toEqual([1, 2]);
  });

  test("by a process whose clock is behind repeats nothing", async () => {
    const { start, clock, log } = processes();
    await start();
    await clock.advance(2 * HOUR);
    await using late = inMemory({ log, clock: clockSetByHand() });
    const schedule = await late.schedule({ ...HOURLY, cron: "0,30 * * * *", version: 2 }, () => {});
    expect((await schedule.status()).nextRunAt).toEqual(at("02:30"));
  });

  test("in a rolling deploy is won by the highest version, whichever starts last", async () => {
    const { start, clock, logger } = processes({ leaseMs: 400 });
    const ran: string[] = [];
    const old = () => start({}, () => ran.push("old"));
    await old();
    const next = await start({ version: 2, cron: "15 * * * *" }, ({ dueAt }) => ran.push(dueAt.toISOString()));
    const { schedule } = await old();
    await clock.advance(HOUR);
    expect(ran).toEqual([at("01:15").toISOString()]);

    await next.app.close();
    await clock.advance(HOUR);
    expect(await schedule.status()).toMatchObject({ state: "stopped", version: 2, cron: "15 * * * *" });
    await expect.poll(() => logger.lines.join(), PATIENT).toMatch(/is due, but no process has its version 2/);
    expect(ran).toHaveLength(1);
  });
});

describe("a handler", () => {
  test("that throws is retried after doubling pauses, and holds up later occurrences until it is discarded", async () => {
    const { start, clock, hours, calls, log } = processes();
    const { schedule } = await start({ backoff: { maxDelayMs: 4 * HOUR } }, failAtOne);
    await clock.advance(HOUR / 2 + 7_000);
    const lastError = { message: "No mail for ada@example.com.", dueAt: at("01:00"), attempt: 4, at: at("01:00:07") };
    const current = { id: calls[0].id, attempts: 4, retryAt: at("01:00:15") };
    expect(await schedule.status()).toMatchObject({ state: "stuck", current, lastError });

    await clock.advance(2 * HOUR);
    expect(new Set(hours())).toEqual(new Set([1]));
    expect(await schedule.discard("another")).toBe(false);
    expect(await schedule.discard(current.id)).toBe(true);
    expect((await schedule.status()).lastRun).toMatchObject({ id: current.id, outcome: "discarded" });
    await clock.advance(0);
    expect([hours().slice(-3), (await schedule.status()).state]).toEqual([[1, 2, 3], "waiting"]);

    const wait = { timeoutMs: 1_000 };
    const entries = await collect(log.scan({ after: 0, through: await log.lastSequence(wait) }, wait));
    expect(JSON.stringify(entries)).not.toContain("ada@");
  });

  test("that hangs is aborted, retried, and may write no more", async () => {
    const { start, clock, calls } = processes({ timeoutMs: 200 });
    const hang = gate();
    const Teller = defineActor({
      name: "teller",
      initial: () => ({}),
      messages: { deposit: z.undefined() },
      on: { deposit: () => app.aggregate(Account).execute("a", "deposit", { amount: 1 }) },
    });
    let writes: Promise<PromiseSettledResult<unknown>[]> | undefined;
    const { app, schedule } = await start({ timeoutMs: 20 }, async ({ attempt }) => {
      if (attempt > 1) return;
      await hang.opened;
      writes = Promise.allSettled([
        app.aggregate(Account).execute("a", "deposit", { amount: 1 }),
        app.transaction((tx) => tx.execute(Account, "a", "deposit", { amount: 1 })),
        app.store.append("note", "n", [{ type: "Noted" }], { expectedVersion: "any" }),
        app.actor(Teller).tell("t", "deposit"),
        app.actor(Teller).ask("t", "deposit"),
        app.cluster.actor(Teller).ask("t", "deposit"),
      ]);
    });
    await clock.advance(HOUR / 2);
    expect(calls[0].signal.reason.code).toBe("TIMEOUT");
    expect(await schedule.status()).toMatchObject({
      state: "stuck",
      lastError: { message: expect.stringContaining("20 ms") },
    });
    await clock.advance(1_000);
    expect((await schedule.status()).lastRun).toMatchObject({ id: calls[0].id, attempts: 2 });

    hang.open();
    await expect.poll(() => writes !== undefined, PATIENT).toBe(true);
    expect(await writes).toMatchObject(Array(6).fill({ reason: { code: "ABORTED" } }));
    expect(await collect(app.store.readAll())).toEqual([]);
  });

  test("that returns early because of a stop is run again by another process, and not before it has returned", async () => {
    const { start, clock, calls } = processes({ leaseMs: 400 });
    const slow = gate();
    const first = await start({}, async ({ signal }) => {
      await once(signal, "abort");
      await slow.opened;
    });
    const advanced = clock.advance(HOUR / 2);
    await expect.poll(() => calls, PATIENT).toHaveLength(1);
    const { schedule } = await start();
    expect(await schedule.status()).toMatchObject({ state: "running", current: { owner: expect.any(String) } });
    await expect(first.schedule.stop({ timeoutMs: 150 })).rejects.toMatchObject({ code: "TIMEOUT" });
    expect(calls).toHaveLength(1);
    slow.open();
    await advanced;
    await expect
      .poll(() => schedule.status(), PATIENT)
      .toMatchObject({ lastRun: { attempts: 2 }, lastError: undefined });
    expect(calls[1].id).toBe(calls[0].id);
  });

  test("that never looked at its signal and ends during a close is not run again", async () => {
    const { start, clock, calls } = processes();
    const slow = gate();
    const { app } = await start({}, () => slow.opened);
    const advanced = clock.advance(HOUR / 2);
    await expect.poll(() => calls, PATIENT).toHaveLength(1);
    const closed = app.close();
    slow.open();
    await Promise.all([closed, advanced]);
    await start();
    await clock.advance(0);
    expect(calls).toHaveLength(1);
  });

  test("can stop its own schedule", async () => {
    const { start, clock, hours } = processes();
    const { schedule } = await start({}, () => schedule.stop());
    await clock.advance(3 * HOUR);
    expect([hours(), (await schedule.status()).lastRun?.outcome]).toEqual([[1], "succeeded"]);
  });

  test("is aborted when another process discards its occurrence", async () => {
    const { start, open, clock, calls, hours } = processes({ leaseMs: 400 });
    await start({}, ({ signal, dueAt }) => dueAt.getUTCHours() === 1 && once(signal, "abort"));
    const advanced = clock.advance(2 * HOUR);
    await expect.poll(() => calls, PATIENT).toHaveLength(1);
    expect(await schedulesOf(open()).get("report").discard(calls[0].id)).toBe(true);
    await advanced;
    expect(hours()).toEqual([1, 2]);
  });
});

test("a tool lists and steers schedules without their code", async () => {
  const { start, open, clock, hours } = processes({ leaseMs: 400 });
  const schedules = schedulesOf(open());
  expect(await schedules.list()).toEqual([]);
  await start();
  await (await start({ name: "a.b ü" })).app.close();
  await schedules.get("report").pause();
  await clock.advance(HOUR);
  expect(await schedules.list()).toMatchObject([
    { name: "a.b ü", state: "stopped" },
    { name: "report", state: "paused", nextRunAt: at("01:00") },
  ]);
  await schedules.get("report").resume();
  await expect.poll(hours, PATIENT).toEqual([1]);
  await expect(schedules.get("nothing").pause()).rejects.toThrow('There is no schedule named "nothing".');
});

test("a schedule that no other process runs can be dropped, and then starts afresh", async () => {
  const { start, clock, hours } = processes();
  const [one, other] = [await start({ missed: "all", version: 5 }), await start({ missed: "all", version: 5 })];
  await expect(one.schedule.drop()).rejects.toThrow(/is still run by/);
  await other.schedule.drop();
  expect(await schedulesOf(one.app).list()).toEqual([]);
  await clock.advance(2 * HOUR);
  await start({ missed: "all" });
  await clock.advance(HOUR);
  expect([hours(), (await schedulesOf(one.app).list()).length]).toEqual([[3], 1]);
});

test("progress in a newer format stops the schedule", async () => {
  const { start, log } = processes();
  const event = { id: crypto.randomUUID(), type: "Registered", time: START, metadata: { format: 2 } };
  const body = JSON.stringify({ format: 1, number: 1, version: 1, links: [], events: [event] });
  const address = { aggregateType: "$transaction", aggregateId: "contrail:schedule:report" };
  await log.append({ ...address, body, after: 0 }, { timeoutMs: 1_000 });
  await expect(start()).rejects.toMatchObject({ code: "UNSUPPORTED_FORMAT" });
});
