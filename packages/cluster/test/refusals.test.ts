import { connect as connectNats } from "@nats-io/transport-node";
import { startServer } from "contrail-es/server";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { codeOf, eventually, Journal, notes, worker } from "./fixtures.js";

const DENIED = {
  mute: 'publish: { deny: ["contrail.*.cluster.>", "contrail.*.bus.secret"] }',
  deaf: 'subscribe: { deny: ["contrail.*.cluster.>"] }',
  leaseless: 'publish: { deny: ["$KV.*.lease.>"] }',
  claimless: 'publish: { deny: ["$KV.*.claim.>"] }',
  watchless: 'publish: { deny: ["$JS.API.CONSUMER.>"] }',
};
// So long that a call which waited for its deadline would fail its test.
const PATIENT = { timeoutMs: 600_000 };
let server: Awaited<ReturnType<typeof startServer>>;

beforeAll(async () => {
  const users = Object.entries(DENIED).map(
    ([user, rule]) => `{ user: ${user}, password: pw, permissions: { ${rule} } }`,
  );
  const config = `authorization { users: [{ user: admin, password: pw }, ${users.join(", ")}] }`;
  server = await startServer({ sync: false, config });
});
afterAll(() => server.stop());

function users() {
  const namespace = newNamespace();
  const open = async (user: string, options = {}) => {
    const logger = recordingLogger();
    const app = await openApp({ servers: server.url, user, pass: "pw", namespace, logger, ...options });
    return { app, errors: () => logger.lines.filter((line) => /^(error|warn)/.test(line)) };
  };
  return Object.assign(open, { namespace });
}

test("a request on a forbidden topic is UNAUTHORIZED at once, and a publish there is logged", async () => {
  const { app, errors } = await users()("mute");
  await app.bus.publish("secret");
  await eventually(() => expect(errors()).toEqual([expect.stringMatching(/not delivered.*may not publish.*secret/)]));
  expect(await codeOf(app.bus.request("secret", 1, PATIENT))).toBe("UNAUTHORIZED");
});

test("a routed call that may not be sent, or whose answer may not be heard, is UNAUTHORIZED at once", async () => {
  const open = users();
  const { app } = await open("admin");
  await app.cluster.join({ hosts: [Journal, worker()] });
  for (const user of ["mute", "deaf"]) {
    const { cluster } = (await open(user)).app;
    expect(await codeOf(cluster.aggregate(Journal).execute("x", "count", 1, PATIENT))).toBe("UNAUTHORIZED");
    expect(await codeOf(cluster.actor(worker()).ask("x", "work", 1, PATIENT))).toBe("UNAUTHORIZED");
  }
  expect(await notes(app, "x")).toEqual([]);
});

test.each(["deaf", "leaseless"])("a %s process is refused at once when it joins", async (user) => {
  const { app } = await users()(user);
  expect(await codeOf(app.cluster.join({ hosts: [worker()], ...PATIENT }))).toBe("UNAUTHORIZED");
});

test("a claim that is forbidden is logged once, and does not cost the process its lease", async () => {
  const { app, errors } = await users()("claimless");
  await app.cluster.join({ hosts: [worker()] });
  const election = await app.cluster.elect("chief", () => {});
  expect([election.leading, await app.cluster.actor(worker()).ask("x", "work", 1)]).toEqual([false, 1]);
  expect(errors()).toEqual([expect.stringMatching(/Could not claim election\/chief.*may not publish/)]);
});

test("a process that may not watch the leases says so, and still hears of other nodes", async () => {
  const open = users();
  const { app, errors } = await open("watchless");
  const node = await app.cluster.join({ hosts: [] });
  await (await open("admin")).app.cluster.join({ hosts: [] });
  await eventually(() => expect(node.members()).toHaveLength(2));
  expect(errors()).toEqual([expect.stringContaining("Cannot watch the leases")]);
});

/** Sets the size of a namespace's bucket of leases. */
async function limitLeases(namespace: string, maxBytes: number) {
  const raw = await connectNats({ servers: server.url, user: "admin", pass: "pw" });
  onTestFinished(() => raw.close());
  const api = async (subject, body = {}) =>
    (await raw.request(`$JS.API.STREAM.${subject}`, JSON.stringify(body))).json();
  const name = (await api("NAMES")).streams.find((each) => each.includes(namespace) && /leases/i.test(each));
  await api(`UPDATE.${name}`, { ...(await api(`INFO.${name}`)).config, max_bytes: maxBytes, discard: "new" });
}

test("a full bucket of leases is LIMIT_EXCEEDED at once, and is not logged as a lost lease", async () => {
  const open = users();
  const { app, errors } = await open("admin");
  await app.cluster.members();
  await limitLeases(open.namespace, 1);
  expect(await codeOf(app.cluster.elect("chief", () => {}, PATIENT))).toBe("LIMIT_EXCEEDED");
  expect(errors()).toEqual([expect.stringContaining("is refused a lease")]);
});

test("while the bucket of leases is full a node's actors answer LIMIT_EXCEEDED, and they run again after", async () => {
  const open = users();
  const { app, errors } = await open("admin", { leaseMs: 1_000 });
  await app.cluster.join({ hosts: [worker()] });
  const ask = () => codeOf(app.cluster.actor(worker()).ask("x", "work", 1, PATIENT));
  await limitLeases(open.namespace, 1);
  await eventually(() => expect(errors()).toContainEqual(expect.stringContaining("is refused a lease")));
  expect(await ask()).toBe("LIMIT_EXCEEDED");
  await limitLeases(open.namespace, -1);
  await eventually(async () => expect(await ask()).toBe("ok"));
});
