// Runs one load, and prints what came of it.
import { setImmediate } from "node:timers/promises";
import { connect, inMemory } from "contrail-es";
import { ANY, Echo, Notes, outcome, QUIET, tally } from "./fixtures.mjs";

const [name, servers, pid] = process.argv.slice(2);
const warnings = [];
const options = { logger: { ...QUIET, warn: (line) => warnings.push(line) }, timeoutMs: 600_000 };
const app = servers ? await connect({ ...options, servers, namespace: `load-${process.pid}` }) : inMemory(options);
const notes = app.aggregate(Notes);
const all = async (count, call) =>
  tally(await Promise.all(Array.from({ length: count }, (_, index) => outcome(call(`${index}`)))));

function heap() {
  gc();
  return Math.round(process.memoryUsage().heapUsed / 2 ** 20);
}

async function cpuMs(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return Math.round((user + system) / 1_000);
}

async function repeat(count, call) {
  for (let done = 0; done < count; done += 100) await Promise.all(Array.from({ length: 100 }, call));
}

let ids = 0;
const rows = (count) => Array.from({ length: count }, (_, at) => ({ at, name: "row", on: new Date(at) }));
const WORKS = {
  "rows in an event": (times) => repeat(100, () => notes.execute(`${ids++}`, "note", rows(200 * times))),
  "events in a commit": (times) => repeat(100, () => notes.execute(`${ids++}`, "many", 100 * times)),
  "commands at once for one aggregate": (times) => all(5_000 * times, () => notes.execute("hot", "note", 1)),
  "appends at once for one aggregate": (times) =>
    all(2_000 * times, () => app.store.append("t", "hot", [{ type: "E" }], ANY)),
  "aggregates in turn": (times) => repeat(3_000 * times, () => notes.execute(`${ids++}`, "note", 1)),
  "publishes at once": (times) => all(8_000 * times, () => app.bus.publish("a", "x".repeat(100))),
};

const LOADS = {
  async growth() {
    const results = [];
    for (const [work, run] of Object.entries(WORKS)) {
      await run(1);
      results.push({ work, usual: await cpuMs(() => run(1)), tenfold: await cpuMs(() => run(10)) });
    }
    return results;
  },
  async memory() {
    const round = (count) =>
      repeat(count, () => Promise.all([notes.execute(`${ids++}`, "note", 1), app.bus.publish("a", "x".repeat(500))]));
    await round(12_000);
    const usual = heap();
    await round(120_000);
    return { usual, tenfold: heap() };
  },
  async stalled() {
    process.kill(Number(pid), "SIGSTOP");
    const refused = [];
    for (let id = 0; id < 160_000; id++) {
      void outcome(notes.execute(`${id}`, "note", 1)).then((ended) => refused.push(ended));
      if (id % 1_000 === 999) await setImmediate();
    }
    return { refused: tally(refused), heap: heap() };
  },
  hot: () => all(100_001, () => notes.execute("a", "note", 1)),
  async actors() {
    const never = new Promise(() => {});
    let started = 0;
    const tell = (actors, id) => outcome(actors.tell(id, "run", () => ++started && never));
    const [crowd, outcomes] = [app.actor(Echo, { maxActors: 10 }), []];
    for (let id = 0; id < 250_011; id++) outcomes.push(await tell(crowd, `${id}`));
    while (started < 250_010) await setImmediate();
    for (let id = 0; id < 251_001; id++) outcomes.push(await tell(crowd, `${id % 1_000}`));
    return [tally(outcomes.slice(0, 250_011)), tally(outcomes.slice(250_011))];
  },
  async snapshots() {
    const eager = app.aggregate(Notes, { snapshots: { every: 1 } });
    const outcomes = await all(10_001, (id) => eager.execute(id, "note", 1));
    return { outcomes, warnings };
  },
};

console.log(JSON.stringify(await LOADS[name]()));
process.exit();
