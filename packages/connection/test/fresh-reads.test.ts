import { setTimeout as sleep } from "node:timers/promises";
import { type JetStreamManager, jetstreamManager } from "@nats-io/jetstream";
import { connect, headers, type NatsConnection } from "@nats-io/transport-node";
import { type DevCluster, startCluster } from "contrail-es/server";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { cli, passwordOf, userEntry } from "../../../test/isolation/secured.js";
import { collect, recordingLogger } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import { BUCKET_PURPOSES, openBucket, openClient, Stream } from "../src/index.js";

const WAIT = { timeoutMs: 30_000 };
const LOG = "contrail-events-proof";
const VIEWS = "KV_contrail-views-proof";
const NONE = { error: { code: 404, err_code: 10037, description: "no message found" } };

let cluster: DevCluster;
let frozen: DevCluster["nodes"][number];
let url: string;
let operator: NatsConnection;
let streams: JetStreamManager["streams"];

const login = (user) => ({ user, pass: passwordOf(user) });
const subjectOf = (id) => `contrail.proof.events.thing.${id}`;
const append = async (id, body) => (await operator.request(subjectOf(id), body, { timeout: 20_000 })).json().seq;
const answerNow = async (stream, query) =>
  (await operator.request(`$JS.API.STREAM.MSG.GET.${stream}`, JSON.stringify(query), { timeout: 20_000 })).json();

// One server stays frozen throughout. For all that the others can tell, it leads on its own.
beforeAll(async () => {
  const least = await userEntry("least", ["-n", "proof"]);
  const lesser = (await userEntry("lesser", ["-n", "proof"])).replace(/.*DIRECT\.GET\.KV_.*\n/g, "");
  const config = `authorization { users: [${await userEntry("operator")}, ${least}, ${lesser}] }`;
  const logger = recordingLogger();
  cluster = await startCluster({ sync: false, config, logger });
  const env = { NATS_URL: cluster.urls.join(), NATS_USER: "operator", NATS_PASSWORD: passwordOf("operator") };
  expect((await cli(["create", "-n", "proof", "--timeout", "40"], env)).code).toBe(0);

  const elected = logger.lines.findLast((line) => line.includes("cluster new metadata leader"));
  const kept = cluster.nodes.find(({ name }) => elected.includes(`leader: ${name}/`));
  url = kept.url;
  operator = await connect({ servers: url, ...login("operator") });
  ({ streams } = await jetstreamManager(operator, { timeout: 1_000 }));
  const names = await collect(streams.names());
  frozen = cluster.nodes.find((node) => node !== kept);
  const handOver = async (name) => {
    const { leader } = (await streams.info(name).catch(() => undefined))?.cluster ?? {};
    if (leader !== frozen.name) return leader;
    const query = JSON.stringify({ placement: { preferred: kept.name } });
    await operator.request(`$JS.API.STREAM.LEADER.STEPDOWN.${name}`, query).catch(() => {});
  };
  await Promise.all(names.map((name) => vi.waitUntil(() => handOver(name), { timeout: 30_000 })));
  process.kill(frozen.pid, "SIGSTOP");
  const isSilent = async (name) =>
    (await streams.info(name).catch(() => undefined))?.cluster.replicas.some(({ active }) => !active || active > 3e9);
  await Promise.all(names.map((name) => vi.waitUntil(() => isSilent(name), { timeout: 30_000 })));
}, 120_000);

afterAll(async () => {
  await operator?.close();
  await frozen?.kill();
  await cluster?.stop();
});

async function open(user = "least") {
  const proxy = await startProxy(url);
  onTestFinished(() => proxy.close());
  const logger = recordingLogger();
  const client = await openClient({ servers: proxy.url, ...login(user) }, "proof", logger, WAIT);
  onTestFinished(() => client.close(WAIT));
  const asked = [];
  proxy.onRequest(({ subject }) => asked.push(subject));
  return {
    proxy,
    logger,
    count: (operation) => asked.filter((subject) => subject.includes(operation)).length,
    log: new Stream(client, LOG, { confirm() {}, missing: () => new Error("The log is gone.") }),
    bucket: (purpose = "views") => openBucket(client, purpose, 3, WAIT),
    /** Keeps the next such request from the servers, and gives it. */
    hold(operation) {
      void proxy.dropRequest(operation, 1);
      return new Promise((resolve) => proxy.onRequest((frame) => frame.subject.includes(operation) && resolve(frame)));
    },
    /** Answers the next requests in place of the servers. NATS passes on one answer, so the true one is not heard. */
    answer(operation, times, payload, options) {
      let left = times;
      void proxy.dropRequest(operation, times);
      proxy.onRequest(({ subject, reply }) => {
        if (subject.includes(operation) && left-- > 0) operator.publish(reply, payload, options);
      });
    },
  };
}

function endOfBatch(upTo) {
  const status = headers(204, "EOB");
  status.set("Nats-UpTo-Sequence", String(upTo));
  return { headers: status };
}

test.each([
  ["an earlier message of a subject", (id) => ({ last_by_subj: subjectOf(id) }), "first"],
  ["no message of a subject", (id) => ({ last_by_subj: subjectOf(id) }), undefined],
  ["no message at a sequence", (_, seq) => ({ seq }), undefined],
  ["no next message of a subject", (id, seq) => ({ seq, next_by_subj: subjectOf(id) }), undefined],
  ["no next message at all", (_, seq) => ({ seq, next_by_subj: ">" }), undefined],
])("a deposed leader is not believed when it gives %s", async (_, queryFor, stale) => {
  const { log, answer, count } = await open();
  const first = await append("a", "first");
  const second = await append("a", "second");
  await append("b", "later");
  answer("MSG.GET", 3, JSON.stringify(stale ? await answerNow(LOG, { seq: first }) : NONE));
  expect(await log.get(queryFor("a", second), WAIT)).toEqual({
    subject: subjectOf("a"),
    sequence: second,
    body: "second",
  });
  expect(count("MSG.GET")).toBeGreaterThan(3);
});

test("nor when a replica that is as far behind agrees with it", async () => {
  const { log, answer } = await open();
  const first = await append("a", "first");
  await append("a", "second");
  answer("MSG.GET", 1, JSON.stringify(await answerNow(LOG, { seq: first })));
  answer("DIRECT.GET", 2, "", endOfBatch(first));
  expect((await log.get({ last_by_subj: subjectOf("a") }, WAIT)).body).toBe("second");
});

test("nor is a replica that is less far behind", async () => {
  const { log, answer } = await open();
  const [first, second] = [await append("a", "first"), await append("a", "second"), await append("a", "third")];
  const stored = headers();
  stored.set("Nats-Sequence", String(second));
  answer("MSG.GET", 1, JSON.stringify(await answerNow(LOG, { seq: first })));
  answer("DIRECT.GET", 1, "second", { headers: stored });
  expect((await log.get({ last_by_subj: subjectOf("a") }, WAIT)).body).toBe("third");
});

test("nor a mirror that agrees with it, however far that has got", async () => {
  const { log, proxy, answer } = await open();
  const first = await append("a", "first");
  await append("a", "second");
  answer("MSG.GET", 1, JSON.stringify(await answerNow(LOG, { seq: first })));
  const stored = headers();
  for (const [name, value] of Object.entries({ Stream: "copy", Subject: subjectOf("a"), Sequence: first })) {
    stored.set(`Nats-${name}`, String(value));
  }
  answer("DIRECT.GET", 2, "first", { headers: stored });
  let left = 2;
  proxy.onRequest(({ subject, reply }) => {
    if (subject.includes("DIRECT.GET") && left-- > 0) operator.publish(reply, "", endOfBatch(1e9));
  });
  expect((await log.get({ last_by_subj: subjectOf("a") }, WAIT)).body).toBe("second");
});

test("nor an answer that was asked for while no rival could exist, and came when one could", async () => {
  const { log, hold, answer } = await open();
  const stale = await answerNow(LOG, { seq: await append("a", "first") });
  await append("a", "second");
  const healthy = await streams.info(LOG);
  for (const replica of healthy.cluster.replicas) replica.active = 1;
  answer("STREAM.INFO", 1, JSON.stringify(healthy));
  await log.confirm(WAIT);
  expect(log.isSoleLeader).toBe(true);

  const asked = hold("MSG.GET");
  const read = log.get({ last_by_subj: subjectOf("a") }, WAIT);
  const { reply } = await asked;
  await log.info(WAIT);
  operator.publish(reply, JSON.stringify(stale));
  expect((await read).body).toBe("second");
});

test("nor a deposed leader that gives a key that has been removed", async () => {
  const { bucket, answer } = await open();
  const views = await bucket();
  const revision = await views.update(["removed"], "value", 0, WAIT);
  const stale = await answerNow(VIEWS, { last_by_subj: "$KV.contrail-views-proof.removed" });
  expect(stale.message).toBeDefined();
  await views.remove(["removed"], revision, WAIT);
  answer("MSG.GET", Infinity, JSON.stringify(stale));
  expect(await views.get(["removed"], WAIT)).toBeUndefined();
});

test.each(["old", "new"])(
  "a removed key is set to %j with its true revision, though a deposed leader has it still and refuses",
  async (value) => {
    const { bucket, hold, answer } = await open();
    const views = await bucket();
    const subject = `$KV.contrail-views-proof.${value}`;
    const revision = await views.update([value], "old", 0, WAIT);
    const stale = await answerNow(VIEWS, { last_by_subj: subject });
    await views.remove([value], revision, WAIT);

    answer("MSG.GET", 1, JSON.stringify(stale));
    const asked = hold(subject);
    const updated = views.update([value], value, 0, WAIT);
    const { reply } = await asked;
    await operator.request(subject, value, { timeout: 20_000 });
    operator.publish(reply, JSON.stringify({ error: { code: 400, err_code: 10071, description: "wrong sequence" } }));
    expect(await updated).toBe(revision + 1);
    expect(await views.get([value], WAIT)).toMatchObject({ value, revision: revision + 1 });
  },
);

test("if only a deposed leader answers, the read fails and says why", async () => {
  const { log, answer } = await open();
  const seq = await append("a", "first");
  answer("MSG.GET", Infinity, JSON.stringify(NONE));
  await log.confirm(WAIT);
  await expect(log.get({ seq }, { timeoutMs: 1_000 })).rejects.toMatchObject({
    code: "UNAVAILABLE",
    message: expect.stringContaining("did not give a message that the stream holds"),
  });
});

test("what is truly absent reads as absent", async () => {
  const { log, bucket } = await open();
  const [seq] = [await append("a", "last of a"), await append("b", "later")];
  const queries = [
    { last_by_subj: subjectOf("nobody") },
    { seq: seq + 1, next_by_subj: subjectOf("a") },
    { seq: seq + 2 },
    { seq: seq + 2, next_by_subj: ">" },
  ];
  for (const query of queries) expect(await log.get(query, WAIT)).toBeUndefined();

  // A bucket stands in for a log with holes, one of them at its end.
  const keys = await bucket("leases");
  const revisions = [];
  for (const key of "wxyz") revisions.push(await keys.update([key], key, 0, WAIT));
  await keys.remove(["x"], revisions[1], WAIT);
  await keys.remove(["z"], revisions[3], WAIT);
  const holed = new Stream(log.client, "KV_contrail-leases-proof", { confirm() {} });
  const { last_seq } = (await holed.info(WAIT)).state;
  expect(await holed.get({ seq: last_seq - 2 }, WAIT)).toBeUndefined();
  expect(await holed.get({ seq: last_seq, next_by_subj: ">" }, WAIT)).toBeUndefined();
});

test("a question that went to the silent server is put to another, and the read does not start over", async () => {
  const { log, proxy, count } = await open();
  await append("a", "wanted");
  await append("b", "later");
  const dropped = proxy.dropRequest("DIRECT.GET", 1);
  const read = async () => (await log.get({ last_by_subj: subjectOf("a") }, WAIT)).body;
  expect(await Promise.all(Array.from({ length: 30 }, read))).toEqual(Array(30).fill("wanted"));
  await dropped;
  // Without that, a third of them would.
  expect(count("MSG.GET")).toBeLessThan(35);
});

test("once a replica has answered, no other is asked or waited for", async () => {
  const { log, proxy } = await open();
  await append("a", "wanted");
  await append("b", "later");
  await log.confirm(WAIT);
  const send = vi.spyOn(log, "send");
  void proxy.dropRequest("DIRECT.GET", 1);
  await log.get({ last_by_subj: subjectOf("a") }, WAIT);
  const sent = send.mock.calls.length;
  const direct = send.mock.calls.filter(([{ subject }]) => subject.includes("DIRECT.GET"));
  expect(new Set(direct.map(([, { signal }]) => signal.aborted))).toEqual(new Set([true]));
  await sleep(500);
  expect(send).toHaveBeenCalledTimes(sent);
});

test("a key that is written all the time is read at least as new as its last acknowledged write", async () => {
  const views = await (await open()).bucket();
  let written = 0;
  const write = async () => {
    for (let value = 1; value <= 200; value++) {
      await Promise.all([views.put(["hot"], String(value), WAIT), views.put(["other"], "", WAIT)]);
      written = value;
    }
  };
  const read = async () => {
    while (written < 200) {
      const floor = written;
      expect(Number((await views.get(["hot"], WAIT))?.value ?? 0)).toBeGreaterThanOrEqual(floor);
    }
  };
  await Promise.all([write(), read(), read()]);
});

async function readTwice(bucket) {
  await bucket.put(["first"], "1", WAIT);
  await bucket.put(["second"], "2", WAIT);
  return [(await bucket.get(["first"], WAIT)).value, (await bucket.get(["first"], WAIT)).value];
}

test.each(BUCKET_PURPOSES)(
  "reads of %s need a direct get; without the permission they go on, and warn once",
  async (purpose) => {
    const [least, lesser] = [await open("least"), await open("lesser")];
    expect(await readTwice(await least.bucket(purpose))).toEqual(["1", "1"]);
    expect(least.logger.lines).toEqual([]);
    expect(await readTwice(await lesser.bucket(purpose))).toEqual(["1", "1"]);
    expect(lesser.logger.lines).toEqual([
      expect.stringMatching(`^warn: .* may be stale .*DIRECT.GET.KV_contrail-${purpose}-proof. Grant that permission`),
    ]);
    expect(lesser.count("DIRECT.GET")).toBeGreaterThan(0);
  },
);

test("so they do in a bucket that allows none", async () => {
  const { bucket, logger } = await open();
  await streams.update("KV_contrail-keys-proof", { allow_direct: false });
  expect(await readTwice(await bucket("keys"))).toEqual(["1", "1"]);
  expect(logger.lines).toEqual([expect.stringContaining("Turn on its allow_direct")]);
});
