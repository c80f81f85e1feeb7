// Wrote the fixtures in 1.1-schedules. See "Stored formats" in docs/internals/contributing.md.
import { once } from "node:events";
import { connect } from "contrail-es";
import { startServer } from "contrail-es/server";
import { manualClock } from "contrail-es/testing";
import { newFixtures } from "./dump.js";

const { domain, dumpStreams } = await newFixtures("1.1-schedules");
const { HOUR, Listed, Order, hourly, instances, namespace } = domain;

async function writeInstances(app) {
  const workflow = await app.workflow(Listed);
  for (const { key, status } of instances) {
    const { position } = await app.aggregate(Order).execute(key, "note", { text: status === "ended" ? "end" : "go" });
    await workflow.waitFor(position);
    if (status === "cancelled") await workflow.cancel(key);
  }
  await workflow.list();
  await workflow.stop();
}

// Its stack would put the paths of this machine in the log.
const fail = () => Promise.reject(Object.assign(new Error("The mail server is down."), { stack: "" }));
const succeed = () => {};

/** Each schedule has an app and a clock of its own, which start at 00:30. */
async function writeSchedules(open) {
  async function begin(name: string, handler) {
    const clock = manualClock(domain.began);
    const app = await open({ clock });
    const start = (next) => app.schedule(hourly(name), next);
    return { clock, start, schedule: await start(handler) };
  }
  /** Begins the next attempt, which lasts until its signal aborts. */
  async function hang({ clock, start, schedule }) {
    await schedule.stop();
    return new Promise<{ stop(): Promise<void> }>((resolve, reject) => {
      const started = start(({ signal }) => {
        resolve(started);
        return once(signal, "abort");
      });
      started.then(() => clock.advance(HOUR)).catch(reject);
    });
  }

  await (await begin("waiting", succeed)).clock.advance(HOUR);
  await (await begin("dropped", succeed)).schedule.drop();
  await (await begin("paused", succeed)).schedule.pause();

  const resumed = await begin("resumed", succeed);
  await resumed.schedule.pause();
  await resumed.schedule.stop();
  await resumed.clock.advance(2 * HOUR);
  await resumed.schedule.resume();

  const discarded = await begin("discarded", fail);
  await discarded.clock.advance(HOUR);
  await discarded.schedule.discard((await discarded.schedule.status()).current.id);

  // 02:00 waits behind 01:00. Then 03:00 is missed, and 04:00 waits too.
  const stuck = await begin("stuck", fail);
  await stuck.clock.advance(2 * HOUR);
  await stuck.schedule.stop();
  await stuck.clock.advance(HOUR);
  await stuck.start(fail);
  await stuck.clock.advance(HOUR);

  const missed = await begin("missed", succeed);
  await missed.schedule.stop();
  await missed.clock.advance(HOUR);
  await missed.start(succeed);
  await missed.clock.advance(0);

  await (await hang(await begin("interrupted", succeed))).stop();
  // Still running at the dump, as a crash leaves an attempt.
  await hang(await begin("running", succeed));
}

// A segment of the index is full at half of what a message can hold.
const server = await startServer({ sync: false, config: "max_payload: 5120" });
const apps: { close(): Promise<void> }[] = [];
async function open(options = {}) {
  const app = await connect({ servers: server.url, namespace, ...options });
  apps.push(app);
  return app;
}
try {
  await writeInstances(await open());
  await writeSchedules(open);
  await dumpStreams(server.url);
} finally {
  await Promise.all(apps.map((app) => app.close()));
  await server.stop();
}
