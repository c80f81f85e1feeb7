import { AsyncLocalStorage } from "node:async_hooks";
import { ContrailError } from "contrail-es";
import { describe, expect, test, vi } from "vitest";
import { recordingLogger } from "../../../test/support/apps.js";
import { eventually, gate, inMemoryApps, join, journal, natsApps, worker } from "./fixtures.js";

describe.each([
  ["in memory", inMemoryApps],
  ["on NATS", () => natsApps()],
])("%s", (_name, apps) => {
  test("a failure inside decide or a handler is not routed again, and does not say that no host took the call", async () => {
    const fail = vi.fn((code) => Promise.reject(new ContrailError(code, "Inner.")));
    const [Failing, Worker] = [journal(fail), worker((_context, code) => fail(code))];
    const open = apps();
    await join(open, "a", [Failing, Worker]);
    const { cluster } = await open();
    for (const code of ["UNAVAILABLE", "CLOSED", "TIMEOUT", "ABORTED", "LIMIT_EXCEEDED"]) {
      const expected = { code: "OUTCOME_UNKNOWN", cause: { code } };
      await expect(cluster.aggregate(Failing).execute("x", "note", code)).rejects.toMatchObject(expected);
      await expect(cluster.actor(Worker).ask("x", "work", code)).rejects.toMatchObject(expected);
    }
    await expect(cluster.aggregate(Failing).execute("x", "note", "OUTCOME_UNKNOWN")).rejects.toThrow(/^Inner\.$/);
    expect(fail).toHaveBeenCalledTimes(11);
  });

  test("routed calls, leaders and listeners for members see nobody's async context", async () => {
    const [user, seen] = [new AsyncLocalStorage(), []];
    const note = (what) => () => void seen.push(`${what} ${user.getStore()}`);
    const [Journal, Worker] = [journal(note("decide")), worker(note("handler"))];
    const open = apps();
    const { app, node } = await user.run("joiner", () => join(open, "a", [Journal, Worker]));
    await Promise.all([
      user.run("admin", () => app.cluster.actor(Worker).ask("x", "work")),
      user.run("guest", () => app.cluster.aggregate(Journal).execute("x", "note", 1)),
    ]);
    const lead = ({ signal }) => {
      note("lead")();
      signal.addEventListener("abort", note("end"));
    };
    const election = await user.run("candidate", () => app.cluster.elect("chief", lead));
    await user.run("stopper", () => election.stop());
    user.run("listener", () => node.onChange(note("change")));
    await user.run("newcomer", () => join(open, "b", []));
    const all = ["change", "decide", "end", "handler", "lead"].map((what) => `${what} undefined`);
    await eventually(() => expect(seen.toSorted()).toEqual(all));
  });
});

test("a listener that is stuck is reported, and a leader only once its term has ended", async () => {
  const [open, logger, held] = [inMemoryApps(), recordingLogger(), gate()];
  const app = await open({ logger, timeoutMs: 50 });
  const patient = { timeoutMs: 10_000 };
  const election = await app.cluster.elect("chief", () => held.opened, patient);
  const node = await app.cluster.join({ hosts: [], ...patient });
  node.onChange(() => held.opened);
  await join(open, "b", []);
  await eventually(() => expect(logger.lines).toEqual([expect.stringContaining("A listener for members has not")]));
  const stopped = election.stop(patient);
  await eventually(() => expect(logger.lines[1]).toContain("The leader of chief, whose term has ended, has not"));
  held.open();
  await stopped;
});
