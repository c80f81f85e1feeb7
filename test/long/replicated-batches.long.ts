import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { SERVERS, Servers } from "../../faults/servers.js";
import { countSharedCommits } from "../../faults/shared-commits.js";
import { isOlderThan } from "../../packages/connection/src/index.js";
import { SharingPolicy } from "../../packages/store-jetstream/src/writing/sharing-policy.js";
import { range } from "../../packages/store-jetstream/test/admin.js";
import { Account } from "../support/account.js";
import { collect, newNamespace, openApp, recordingLogger } from "../support/apps.js";

const WRITERS = 36;
const PATIENT = { timeout: 60_000, interval: 10 };
// An error with one of these codes promises that nothing was stored.
const REFUSALS = ["VERSION_CONFLICT", "UNAVAILABLE", "TIMEOUT"];

test("on three replicas, each write of a shared batch is stored as its caller was told, whatever befalls the leader", async ({
  skip,
}) => {
  const sharing = vi.spyOn(SharingPolicy.prototype, "isSharing", "get").mockReturnValue(true);
  onTestFinished(() => sharing.mockRestore());
  const servers = await Servers.start(recordingLogger());
  onTestFinished(() => servers.stop());
  skip(isOlderThan(servers.version, "2.15"), "Writes share no batch on this server.");
  const { urls, nodes } = servers.cluster;
  const namespace = newNamespace();
  const stream = `contrail-events-${namespace}`;
  const options = { namespace, noRandomize: true, reconnectTimeWait: 20, logger: recordingLogger() };
  const app = await openApp({ ...options, servers: urls });
  const rival = await openApp({ ...options, servers: urls.toReversed() });

  // Each write has an amount of its own, by which it is found in the log.
  const writes = [];
  let acknowledged = 0;
  async function deposit(via, ids, timeoutMs) {
    const write = { ids, amount: writes.length + 1 };
    writes.push(write);
    const input = { amount: write.amount };
    const depositInAll = async (tx) => {
      await tx.load(Account, `limit-${ids[0]}`);
      for (const id of ids) await tx.execute(Account, id, "deposit", input);
    };
    try {
      const { position } = await (ids.length === 1
        ? via.aggregate(Account).execute(ids[0], "deposit", input, { timeoutMs })
        : via.transaction(depositInAll, { timeoutMs, withPosition: true }));
      write.position = position;
      if (via === app) acknowledged++;
    } catch (error) {
      write.code = error.code ?? String(error);
    }
  }
  let isOver = false;
  const repeat = async (step, pauseMs) => {
    while (!isOver) await step().then(() => sleep(pauseMs));
  };
  let turn = 0;
  const contested = ["0", "1", "a4", "limit-a8", "b12"];
  const writers = Promise.all([
    // A third of the callers run out of time during each fault.
    ...range(WRITERS).map((n) =>
      repeat(() => deposit(app, n > 0 && n % 4 === 0 ? [`a${n}`, `b${n}`] : [`${n}`], n % 3 ? 30_000 : 400), 5),
    ),
    repeat(() => deposit(rival, [contested[turn++ % contested.length]], 2_000), 40),
  ]);
  onTestFinished(async () => {
    isOver = true;
    await writers;
  });

  const progress = () => {
    const goal = acknowledged + 5 * WRITERS;
    return vi.waitUntil(() => acknowledged > goal, PATIENT);
  };
  const othersThan = (server) => SERVERS.filter((other) => other !== server);
  const successorOf = (server) =>
    vi.waitUntil(async () => {
      const leader = await servers.leaderOf(stream, othersThan(server)[0]);
      return leader && leader.server !== server;
    }, PATIENT);
  const stepDown = (server) => servers.stepDown(stream, server);
  const kill = async (server) => {
    await nodes[server].kill();
    await successorOf(server);
    await nodes[server].restart();
  };
  const cutOff = async (server) => {
    const heals = othersThan(server).map((other) => servers.injectBetween(server, other, { held: ["out", "back"] }));
    await successorOf(server);
    await sleep(500);
    for (const heal of heals) heal();
  };
  const freeze = async (server) => {
    process.kill(nodes[server].pid, "SIGSTOP");
    await successorOf(server).finally(() => process.kill(nodes[server].pid, "SIGCONT"));
  };
  for (const fault of [stepDown, cutOff, stepDown, freeze, stepDown, kill]) {
    await progress();
    // Each fault comes as a shared batch passes, so the test also fails if sharing does not resume.
    await vi.waitUntil(() => servers.nextWrite(stream, 0, "Contrail-End"), PATIENT);
    const { server } = await vi.waitUntil(() => servers.leaderOf(stream, 0), PATIENT);
    await servers.nextWrite(stream, 0, "Contrail-End");
    await fault(server);
  }
  await progress();
  isOver = true;
  await writers;

  const events = await collect(rival.store.readAll({ timeoutMs: 30_000 }));
  const stored = new Map(writes.map(({ amount }) => [amount, []]));
  const versions = new Map();
  for (const event of events) {
    stored.get(event.data.amount).push(event);
    versions.set(event.aggregateId, (versions.get(event.aggregateId) ?? 0) + 1);
  }
  const isAsTold = ({ ids, amount, position, code }) => {
    const own = stored.get(amount);
    const isWhole = own.map(({ aggregateId }) => aggregateId).join() === ids.join();
    if (code === "OUTCOME_UNKNOWN") return isWhole || own.length === 0;
    if (code) return REFUSALS.includes(code) && own.length === 0;
    return isWhole && own.at(-1).position === position;
  };
  expect(writes.filter((write) => !isAsTold(write))).toEqual([]);
  expect(new Map(events.map(({ aggregateId, version }) => [aggregateId, version]))).toEqual(versions);
  expect(writes.some(({ code }) => code === "OUTCOME_UNKNOWN")).toBe(true);
  expect(await countSharedCommits(urls, stream)).toBeGreaterThan(5 * WRITERS);
}, 180_000);
