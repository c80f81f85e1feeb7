import { connect as connectNats } from "@nats-io/transport-node";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { Account } from "../../../../test/support/account.js";
import { newNamespace, openApp } from "../../../../test/support/apps.js";
import { startProxy } from "../../../../test/support/proxy.js";
import { isolationFinding } from "../../../cli/src/inspection/doctor-findings.js";
import { on } from "../../../cli/test/contrail.js";
import { deposit, eventsIn, Journal, noteIfEmpty, range, transfer } from "./fixtures.js";

const probe = await connectNats({ servers: inject("natsUrl") });
const hasGuards = !/^2\.14\.[0-3](?!\d)/.test(probe.info.version);
await probe.close();

const note = (app, id) => app.aggregate(Journal).execute(id, "note", [1]);
const idsIn = async (app) => (await eventsIn(app)).map(({ aggregateId }) => aggregateId);

describe.each([
  ["one replica", 1, inject("natsUrl")],
  ["three replicas", 3, inject("clusterUrls")],
])("on %s", (_name, replicas, servers) => {
  const shared = { servers, replicas, namespace: newNamespace(), timeoutMs: 30_000 };
  const openPair = async () => [await openApp(shared), await openApp(shared)];

  test.runIf(hasGuards)("of two transactions that each read what the other writes, exactly one writes", async () => {
    const [one, other] = await openPair();
    for (const n of range(15)) {
      const [a, b] = [`a.${n}`, `b é${n}`];
      const wrote = await Promise.all([one.transaction(noteIfEmpty(a, b)), other.transaction(noteIfEmpty(b, a))]);
      expect(wrote.sort()).toEqual([false, true]);
    }
  });

  test("transactions that read the same aggregate do not conflict", async () => {
    const apps = await openPair();
    const read = (n) => apps[n % 2].transaction(noteIfEmpty(`reader-${n}`, "rules"), { maxRetries: 0 });
    expect(await Promise.all(range(12).map(read))).toEqual(Array(12).fill(true));
  });

  test("a transaction that only reads never sees half of a transfer", async () => {
    const [writer, reader] = await openPair();
    await deposit(writer, "from", 15);
    let isDone = false;
    const transfers = (async () => {
      for (const _ of range(15)) await writer.transaction(transfer("from", "to", 1));
    })().finally(() => {
      isDone = true;
    });
    const total = async (tx) =>
      (await tx.load(Account, "from")).state.balance + (await tx.load(Account, "to")).state.balance;
    while (!isDone) expect(await reader.transaction(total)).toBe(15);
    await transfers;
  });
});

describe.runIf(hasGuards)("a batch with a read guard", () => {
  async function behindProxy() {
    const proxy = await startProxy(inject("natsUrl"));
    onTestFinished(() => proxy.close());
    const namespace = newNamespace();
    return { proxy, app: await openApp({ servers: proxy.url, namespace }), other: await openApp({ namespace }) };
  }

  test("is known to be stored after a lost acknowledgement, though what it read has changed since", async () => {
    const { proxy, app, other } = await behindProxy();
    const rival = proxy.dropReply(({ payload }) => payload.includes('"batch"')).then(() => note(other, "read"));
    const outcome = await app.transaction(noteIfEmpty("a", "read"), { withPosition: true, maxRetries: 0 });
    await rival;
    expect(await idsIn(other)).toEqual(["a", "read"]);
    expect(outcome).toEqual({ result: true, position: (await eventsIn(other))[0].position });
  });

  test("is decided again if it was lost, and what it read has changed since", async () => {
    const { proxy, app, other } = await behindProxy();
    const rival = proxy.dropRequest(({ headers }) => headers.includes("Batch-Commit")).then(() => note(other, "read"));
    expect(await app.transaction(noteIfEmpty("a", "read"))).toBe(false);
    await rival;
    expect(await idsIn(other)).toEqual(["read"]);
  });

  test("is stored as the format says, and no command shows or exports the guard", async () => {
    const namespace = newNamespace();
    const app = await openApp({ namespace });
    await app.transaction(noteIfEmpty("a", "read.me"));

    const connection = await connectNats({ servers: inject("natsUrl") });
    onTestFinished(() => connection.close());
    const reply = await connection.request(`$JS.API.STREAM.MSG.GET.contrail-events-${namespace}`, '{"seq":1}');
    const { subject, hdrs, data } = JSON.parse(reply.string()).message;
    expect(subject).toMatch(/\.events\.=24transaction\.contrail=3Aread=3A[-0-9a-f]{36}$/);
    expect(atob(hdrs)).toContain(`Sequence-Subject: contrail.${namespace}.events.journal.read=2Eme\r\n`);
    const event = { id: expect.any(String), type: "Read", time: expect.any(String) };
    const { transactionId } = (await eventsIn(app))[0];
    const events = [{ ...event, transactionId }];
    expect(JSON.parse(atob(data))).toEqual({ format: 1, number: 1, version: 1, links: [], events });

    const run = on(namespace);
    for (const command of [["export"], ["tail", "--no-follow", "--json"], ["aggregates", "--json"]]) {
      expect((await run(...command)).json()).toMatchObject([{ aggregateId: "a" }]);
    }
    expect(JSON.parse((await run("verify", "--json")).stdout)).toMatchObject({ ok: true, commits: 1, aggregates: 1 });
  });
});

test("doctor says whether transactions are serializable, and read guards are sent only if they are", async () => {
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const namespace = newNamespace();
  const app = await openApp({ servers: proxy.url, namespace });
  let wasGuarded = false;
  proxy.onRequest(({ headers }) => {
    wasGuarded ||= headers.includes("Sequence-Subject");
  });
  await app.transaction(noteIfEmpty("a", "read"));
  expect(wasGuarded).toBe(hasGuards);
  expect((await on(namespace)("doctor")).stdout).toMatch(hasGuards ? /isolation +ok/ : /isolation +warn .*write skew/);
});

test.each([
  ["2.14.3", [], "warn"],
  ["2.14.4", ["2.14.10"], "ok"],
  ["2.15.3", ["2.15.3", "2.14.0"], "warn"],
  [undefined, [], "warn"],
])("doctor's verdict on a log led by %s, beside %j, is %s", (leader, others, status) => {
  expect(isolationFinding(leader, others).status).toBe(status);
});
