import { jwtAuthenticator } from "@nats-io/transport-node";
import { expect, test } from "vitest";
import { contrail, PATIENT } from "../../packages/cli/test/contrail.js";
import { thingsIn } from "../../packages/cli/test/things.js";
import { note, range } from "../../packages/store-jetstream/test/admin.js";
import { refusal } from "../damage/operator.js";
import { accountWith } from "../isolation/operator-mode.js";
import { Account } from "../support/account.js";
import { collect, openApp, recordingLogger } from "../support/apps.js";
import { exercise } from "./exercise.js";
import { configured, configuredCluster, operator } from "./servers.js";

const JETSTREAM = "jetstream { store_dir: STORE }";
const LOG = { name: "contrail-events-shop", subjects: ["contrail.shop.events.>"], deny_delete: true, deny_purge: true };
const withLimits = (limits) => `jetstream { store_dir: STORE, limits { ${limits} } }`;
const account = (jetstream, more = "") =>
  `${JETSTREAM}\nno_auth_user: a\naccounts { A { jetstream { ${jetstream} }, ${more}\nusers: [{ user: a, password: a }] } }`;
const doctor = async ({ url }) => (await contrail(["doctor", "-n", "shop", "-s", url])).stdout;

test.each([
  ["max_request_batch", withLimits("max_request_batch: 2"), /reading +ok .*max_request_batch holds each pull to 2/],
  ["duplicate_window", withLimits('duplicate_window: "5s"'), /reading +ok/],
  ["max_memory_store", "jetstream { store_dir: STORE, max_memory_store: 0 }", /reading +ok/],
  ["the account's max_payload", account("max_file: 1GB", "limits { max_payload: 16KB }"), /storage +ok/],
])("everything works under a low %s", async (_, config, finding) => {
  const server = await configured(config);
  expect(await exercise({ servers: server.url })).toEqual([]);
  expect(await doctor(server)).toMatch(finding);
});

test("everything works on a stream that limits how long a consumer may be idle", async () => {
  const server = await configured(JETSTREAM);
  const { manager } = await operator({ servers: server.url });
  await manager.streams.add({ ...LOG, consumer_limits: { inactive_threshold: 2e9 } });
  expect(await exercise({ servers: server.url })).toEqual([]);
});

test.each([
  ["a limit on the account", "max_file: 300MB"],
  ["a limit on each stream", "store_max_stream_bytes: 5MB"],
  ["no other limit", ""],
])("an account with max_bytes_required and %s gets streams with a size, and is told", async (_, limit) => {
  const server = await configured(account(`max_bytes_required: true\n${limit}`));
  const warnings = await exercise({ servers: server.url });
  expect(warnings).toEqual(Array(6).fill(expect.stringMatching(/max_bytes_required, so .* was made with a max_bytes/)));
  expect(await doctor(server)).toMatch(/views +ok .* is used \(max_bytes\).*max_bytes_required/s);
});

test.each(["1GB", "300MB", "20MB"])(
  "under max_bytes_required, the log leaves room for the buckets in a max_file_store of %s",
  async (size) => {
    const server = await configured(
      account("max_bytes_required: true").replace("STORE", `STORE, max_file_store: ${size}`),
    );
    expect(await exercise({ servers: server.url })).toEqual(Array(6).fill(expect.stringContaining("max_bytes")));
  },
);

test("under max_bytes_required, apps that start together on a cluster find room for their namespace", async () => {
  const config = account("max_bytes_required: true").replace("STORE", "STORE, max_file_store: 1GB");
  const servers = (await configuredCluster(config)).map(({ url }) => url);
  const open = () => openApp({ servers, namespace: "shop", logger: recordingLogger(), timeoutMs: 30_000 });
  await Promise.all(range(6).map(open));
  const { manager } = await operator({ servers });
  expect((await manager.streams.info("KV_contrail-snapshots-shop")).config.max_bytes).toBeGreaterThan(30e6);
});

test("an account that has a tier for three replicas alone, or for one alone, can read its log", async () => {
  const tier = { mem_storage: 0, disk_storage: 1e9, streams: 10, consumer: 50, max_ack_pending: -1 };
  const run = async (name) => {
    const { config, userWith } = accountWith({ tiered_limits: { [name]: tier } });
    const { jwt, seed } = userWith({});
    const servers = (await configuredCluster(`${JETSTREAM}\n${config}`)).map(({ url }) => url);
    return exercise({ servers, authenticator: jwtAuthenticator(jwt, seed) });
  };
  expect(await Promise.all([run("R3"), run("R1")])).toEqual([[], [expect.stringContaining("no tier for 3 replicas")]]);
});

test("when no consumer is to be had, loads, scans and subscriptions do without", async () => {
  const server = await configured(account("max_consumers: 1"));
  const logger = recordingLogger();
  const open = () => openApp({ servers: server.url, namespace: "shop", logger });
  const app = await open();
  const { manager } = await operator({ servers: server.url });
  await manager.consumers.add(LOG.name, { durable_name: "somebody-else", ack_policy: "explicit" });
  const deposit = () =>
    app.store.append("account", "a", [{ type: "Deposited", data: { amount: 1 } }], { expectedVersion: "any" });
  // So many that a load would rather scan than follow the links.
  await Promise.all(range(500).map(deposit));

  expect((await (await open()).aggregate(Account, { snapshots: false }).load("a")).state.balance).toBe(500);
  expect(await collect(app.store.readAll())).toHaveLength(500);
  const versions = [];
  const counter = await app.subscribe({
    name: "count",
    from: [Account],
    on: { Deposited: ({ version }) => versions.push(version) },
  });
  await counter.waitFor(await app.store.head());
  await counter.waitFor((await deposit()).position);
  expect(versions).toEqual(range(501).map((n) => n + 1));
  expect(logger.lines).toContainEqual(expect.stringMatching(/^warn: .*max_consumers.* poll/));
  expect(await doctor(server)).toMatch(/reading +warn .*max_consumers/);
});

test("when no consumer is to be had, queries, live queries and browsing keep up with a view that is never at rest", async () => {
  const server = await configured(account("max_consumers: 1"));
  const logger = recordingLogger();
  const app = await openApp({ servers: server.url, namespace: "shop", logger });
  const { view, set } = await thingsIn(app, [["a", { text: "wanted" }]]);
  const { manager } = await operator({ servers: server.url });
  await manager.consumers.add("KV_contrail-views-shop", { durable_name: "somebody-else", ack_policy: "explicit" });
  let isDone = false;
  const busy = range(8).map(async (n) => {
    while (!isDone) await set(`busy-${n % 2}`, { text: "again" });
  });
  try {
    const where = { text: "wanted" };
    expect(await view.count({ where })).toBe(1);
    for await (const { documents } of view.live({ where })) {
      if (documents.length === 2) break;
      await set("b", where);
    }
    const browsed = await contrail(["documents", "count", "things", "-n", "shop", "-s", server.url]);
    expect(browsed.stdout).toBe("4 documents\n");
  } finally {
    isDone = true;
    await Promise.all(busy);
  }
  expect(logger.lines).toContainEqual(expect.stringMatching(/^warn: .*max_consumers.* poll/));
});

test("a limit that leaves no way round is named", async () => {
  const connectTo = async (config) => openApp({ servers: (await configured(config)).url, timeoutMs: 2_000 });
  await expect(connectTo(account("max_streams: 1"))).rejects.toMatchObject(refusal("LIMIT_EXCEEDED", "max_streams"));
  await expect(connectTo(`${JETSTREAM}\nmax_subscriptions: 1`)).rejects.toMatchObject(
    refusal("LIMIT_EXCEEDED", "max_subscriptions"),
  );

  await expect(connectTo(`${JETSTREAM}\nmax_subscription_tokens: 4`)).rejects.toThrow("max_subscription_tokens");
  await expect(note(await connectTo(`${JETSTREAM}\nmax_payload: 2048`), "a")).rejects.toMatchObject(
    refusal("LIMIT_EXCEEDED", "max_payload"),
  );

  const { bus } = await connectTo(`${JETSTREAM}\nmax_subscriptions: 10`);
  const subscribeUntilRefused = (n) =>
    bus.subscribe(`topic.${n}`, () => {}).then(() => n < 10 && subscribeUntilRefused(n + 1));
  await expect(subscribeUntilRefused(0)).rejects.toMatchObject(refusal("LIMIT_EXCEEDED", "max_subscriptions"));

  const app = await connectTo(withLimits("batch { max_msgs: 2 }"));
  const many = app.transaction(async (tx) => {
    for (const id of "abcd") await tx.execute(Account, id, "deposit", { amount: 1 });
  });
  await expect(many).rejects.toMatchObject({ ...refusal("LIMIT_EXCEEDED", "max_msgs"), full: false });
  expect(await collect(app.store.readAll())).toEqual([]);
});

test("a max_control_line that is too low for an id is named", async () => {
  const { url } = await configured(`${JETSTREAM}\nmax_control_line: 512`);
  const logger = recordingLogger();
  const app = await openApp({ servers: url, logger });
  await expect(note(app, "é".repeat(100), "", { timeoutMs: 200 })).rejects.toThrow();
  await expect.poll(() => logger.lines, PATIENT).toContainEqual(expect.stringContaining("max_control_line"));
});

test("doctor says that the account has no room for the buckets that are still to come", async () => {
  const server = await configured(account("max_streams: 3"));
  await openApp({ servers: server.url, namespace: "shop" });
  expect(await doctor(server)).toMatch(/account +warn +max_streams leaves room for 1 more stream, .* needs 4/);
});

test("a bucket that someone made with a TTL or a history is reported", async () => {
  const server = await configured(JETSTREAM);
  const { manager } = await operator({ servers: server.url });
  const [name, subjects] = ["KV_contrail-keys-shop", ["$KV.contrail-keys-shop.>"]];
  await manager.streams.add({ name, subjects, max_age: 3_600e9, max_msgs_per_subject: 5, allow_direct: true });
  const warnings = await exercise({ servers: server.url });
  expect(warnings).toContainEqual(expect.stringMatching(/contrail-keys-shop could lose .*TTL.*history/));
  expect(await doctor(server)).toMatch(/keys +warn .*TTL/);
});

test.each([
  ["the default max_pending", "", 0],
  ["a low max_pending, after a few tries", "max_pending: 4MB", 3],
])("hundreds of scans at once are not cut off under %s", async (_, setting, mostCuts) => {
  const server = await configured(`${JETSTREAM}\n${setting}`);
  const app = await openApp({ servers: server.url, timeoutMs: 30_000 });
  for (const n of range(8)) await note(app, `${n}`, "x".repeat(n === 4 ? 700_000 : 20_000));
  const counts = await Promise.all(range(200).map(async () => (await collect(app.store.readAll())).length));
  expect(new Set(counts)).toEqual(new Set([8]));
  expect((server.log().match(/Slow Consumer Detected/g) ?? []).length).toBeLessThanOrEqual(mostCuts);
});

test("readers that wait at the end of the log hold up no scan, and a large commit for all of them cuts nobody off", async () => {
  const server = await configured(JETSTREAM);
  const app = await openApp({ servers: server.url, namespace: "shop", timeoutMs: 30_000 });
  await note(app, "first");
  // Followers with the same time limit would share one consumer.
  const followers = range(150).map(async (n) => {
    for await (const event of await app.store.follow({ timeoutMs: 30_000 + n }))
      if (event.aggregateId === "large") return event.data.length;
  });
  const { manager } = await operator({ servers: server.url });
  await expect.poll(async () => (await manager.streams.info(LOG.name)).state.consumer_count, PATIENT).toBe(150);
  expect(await collect(app.store.readAll())).toHaveLength(1);
  await note(app, "large", "x".repeat(900_000));
  expect(new Set(await Promise.all(followers))).toEqual(new Set([900_000]));
  expect(server.log()).not.toMatch(/Slow Consumer/);
});
