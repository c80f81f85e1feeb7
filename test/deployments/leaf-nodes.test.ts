import { openBucket, openClient } from "@contrail-es/connection";
import { expect, onTestFinished, test } from "vitest";
import { contrail } from "../../packages/cli/test/contrail.js";
import { note, range } from "../../packages/store-jetstream/test/admin.js";
import { refusal } from "../damage/operator.js";
import { cli, passwordOf, userEntry } from "../isolation/secured.js";
import { collect, openApp, recordingLogger } from "../support/apps.js";
import { exercise, Notes } from "./exercise.js";
import { configured, configuredCluster, freeAddress, hubAndLeaf, leafOf, operator } from "./servers.js";

const HUB = "jetstream { store_dir: STORE, domain: hub }";
const OWN_JETSTREAM = "jetstream { store_dir: STORE, domain: edge }";
const NO_DOMAIN = "jetstream { store_dir: STORE }";
const EMPTY_DEFAULT = 'default_js_domain { "$G": "" }';
const LARGE = 900_000;
const WAIT = { timeoutMs: 30_000 };
const drops = (leaf) => leaf.log().match(/Leafnode connection closed.*/g) ?? [];

const TOPOLOGIES = {
  "passes the API on to the hub's domain": [HUB, 'default_js_domain { "$G": hub }', {}],
  "has no JetStream, given the domain": [HUB, "", { domain: "hub" }],
  "has JetStream of its own, given the domain": [HUB, OWN_JETSTREAM, { domain: "hub" }],
  "passes the API on to a hub with no domain": [`${NO_DOMAIN}\n${EMPTY_DEFAULT}`, EMPTY_DEFAULT, {}],
};

test.each(Object.keys(TOPOLOGIES))("large commits and long lists cross a leaf node that %s", async (name) => {
  const [hubText, leafText, options] = TOPOLOGIES[name];
  const { hub, leaf } = await hubAndLeaf(hubText, leafText);
  expect(await exercise({ servers: leaf.url, ...options }, LARGE)).toEqual([]);
  const { manager } = await operator({ servers: hub.url });
  expect((await manager.streams.info("contrail-events-shop")).state.messages).toBeGreaterThan(10);

  const client = await openClient({ servers: leaf.url, ...options }, "shop", recordingLogger(), WAIT);
  onTestFinished(() => client.close(WAIT));
  const bucket = await openBucket(client, "views", 1, WAIT);
  await Promise.all(range(1_200).map((n) => bucket.put(["long", `${"k".repeat(1_000)}${n}`], "1", WAIT)));
  expect(await bucket.keys(["long"], WAIT)).toHaveLength(1_200);
  expect(drops(leaf)).toEqual([]);
});

test("if the hub lets only API requests through, the log works and a write to a bucket says what to change", async () => {
  const { leaf } = await hubAndLeaf(NO_DOMAIN, EMPTY_DEFAULT);
  const app = await openApp({ servers: leaf.url, namespace: "shop", ...WAIT });
  for (const bytes of [LARGE, 1, LARGE]) await note(app, "a", "x".repeat(bytes));
  expect((await collect(app.store.read("note", "a"))).map(({ data }) => data.length)).toEqual([LARGE, 1, LARGE]);
  expect(await app.store.version("note", "b")).toBe(0);
  await expect(app.project(Notes)).rejects.toMatchObject(refusal("MISCONFIGURED", "default_js_domain"));
  expect((await contrail(["doctor", "-n", "shop", "-s", leaf.url])).stdout).toMatch(/reading +fail +The hub lets/);
  expect(drops(leaf)).toEqual([]);
});

test("a leaf node reaches a replicated log, which gets three replicas unasked", async () => {
  const link = await freeAddress();
  const [first] = await configuredCluster(HUB, (index) => (index === 0 ? `leafnodes { listen: "${link}" }` : ""));
  const leaf = await leafOf(link, "");
  expect(await exercise({ servers: leaf.url, domain: "hub" }, LARGE)).toEqual([]);
  const { manager } = await operator({ servers: first.url });
  expect((await manager.streams.info("contrail-events-shop")).config.num_replicas).toBe(3);
  expect(drops(leaf)).toEqual([]);
});

test("a leaf node keeps a namespace in its own JetStream, but not one that the hub has too", async () => {
  const { hub, leaf } = await hubAndLeaf(HUB, OWN_JETSTREAM);
  expect(await exercise({ servers: leaf.url, namespace: "edge" })).toEqual([]);
  const onHub = await openApp({ servers: hub.url, namespace: "shop" });
  await note(await openApp({ servers: leaf.url, namespace: "shop", domain: "hub" }), "a");

  await expect(openApp({ servers: leaf.url, namespace: "shop" })).rejects.toMatchObject(
    refusal("MISCONFIGURED", "Pass that domain as domain"),
  );
  const { manager } = await operator({ servers: leaf.url });
  await manager.streams.add({ name: "contrail-events-shop", subjects: ["contrail.shop.events.>"] });
  await expect(openApp({ servers: leaf.url, namespace: "shop" })).rejects.toMatchObject(refusal("MISCONFIGURED"));
  expect((await contrail(["doctor", "-n", "shop", "-s", leaf.url])).stdout).toMatch(/domain +fail +Another JetStream/);
  expect(await collect(onHub.store.readAll())).toHaveLength(1);
});

test.each([
  ["a domain", OWN_JETSTREAM],
  ["no domain either", NO_DOMAIN],
])("a hub with no domain does not make a namespace that a leaf node with %s has", async (_, leafText) => {
  const { hub, leaf } = await hubAndLeaf(NO_DOMAIN, leafText);
  const onLeaf = await openApp({ servers: leaf.url, namespace: "shop" });
  await note(onLeaf, "a");
  await expect(openApp({ servers: hub.url, namespace: "shop" })).rejects.toMatchObject(
    refusal("MISCONFIGURED", "Another JetStream domain"),
  );
  expect(await collect(onLeaf.store.readAll())).toHaveLength(1);
});

test("a read that a lower max_payload on the way keeps from crossing the link names that setting", async () => {
  const { hub, leaf } = await hubAndLeaf(HUB, "max_payload: 64KB");
  const onLeaf = await openApp({ servers: leaf.url, namespace: "shop", domain: "hub" });
  await note(await openApp({ servers: hub.url, namespace: "shop" }), "a", "x".repeat(100_000));
  await expect(onLeaf.store.version("note", "a", { timeoutMs: 500 })).rejects.toMatchObject(
    refusal("UNAVAILABLE", "max_payload"),
  );
});

test("a leaf node without JetStream, or a wrong domain, gives an error that names the option", async () => {
  const { leaf } = await hubAndLeaf(HUB, "");
  await expect(openApp({ servers: leaf.url, timeoutMs: 1_000 })).rejects.toMatchObject(
    refusal("MISCONFIGURED", "pass the hub's JetStream domain as domain"),
  );
  await expect(openApp({ servers: leaf.url, domain: "hob", timeoutMs: 1_000 })).rejects.toMatchObject(
    refusal("MISCONFIGURED", "Check domain"),
  );
});

test.each([
  [{ domain: "a.b" }, "domain must be"],
  [{ domain: "" }, "domain must be"],
  [{ apiPrefix: "a b\r\nPUB x" }, "apiPrefix must be"],
  [{ apiPrefix: "a.>" }, "apiPrefix must be"],
  [{ domain: "hub", apiPrefix: "hub" }, "Give one"],
])("%j is refused", async (options, text) => {
  await expect(openApp(options)).rejects.toMatchObject(refusal("INVALID_INPUT", text));
});

test("the command line takes a domain, and prints permissions that work on both sides of the link", async () => {
  const users = `authorization { users: [${await userEntry("shop", ["-n", "shop", "--domain", "hub", "--allow-create"])}] }`;
  const link = await freeAddress();
  const open = 'leafnodes { listen: "LINK", authorization { user: link, password: link } }'.replace("LINK", link);
  const hub = await configured(`${HUB}\n${users}\n${open}`);
  const leaf = await leafOf(`link:link@${link}`, users);
  const login = { user: "shop", pass: passwordOf("shop"), domain: "hub" };
  expect(await exercise({ servers: leaf.url, ...login })).toEqual([]);
  await note(await openApp({ servers: hub.url, namespace: "shop", ...login }), "a");

  const env = { NATS_URL: leaf.url, NATS_USER: "shop", NATS_PASSWORD: login.pass, CONTRAIL_NAMESPACE: "shop" };
  expect(await cli(["verify", "--domain", "hub"], env)).toMatchObject({ code: 0, stderr: "" });
  const counted = await cli(["documents", "count", "notes", "--show-personal", "--domain", "hub"], env);
  expect(counted).toEqual({ code: 0, stdout: "2 documents\n", stderr: "" });
  const examined = await cli(["doctor"], { ...env, NATS_DOMAIN: "hub" });
  expect(examined).toMatchObject({ code: 0, stdout: expect.stringMatching(/domain +ok +The log is beyond a leaf/) });
  expect((await cli(["stats", "--domain", "a b"], env)).code).toBe(2);
});

test("a namespace works in another account's JetStream, imported under a prefix", async () => {
  const subjects = ["$JS.API.>", "$KV.>", "contrail.shop.events.>"];
  const server = await configured(`jetstream { store_dir: STORE }
    accounts {
      HOST { jetstream: enabled, exports: [${subjects.map((each) => `{ service: "${each}", response_type: stream }`)}] }
      GUEST {
        users: [{ user: guest, password: guest }]
        imports: [
          { service: { account: HOST, subject: "$JS.API.STREAM.>" }, to: "host.api.STREAM.>" }
          { service: { account: HOST, subject: "$JS.API.CONSUMER.>" }, to: "host.api.CONSUMER.>" }
          { service: { account: HOST, subject: "$JS.API.DIRECT.>" }, to: "host.api.DIRECT.>" }
          { service: { account: HOST, subject: "$KV.>" }, to: "host.api.$KV.>" }
          { service: { account: HOST, subject: "contrail.shop.events.>" } }
        ]
      }
    }`);
  expect(await exercise({ servers: server.url, user: "guest", pass: "guest", apiPrefix: "host.api" })).toEqual([]);
  const words = ["verify", "-n", "shop", "-s", server.url, "--user", "guest", "--password", "guest"];
  expect(await cli([...words, "--api-prefix", "host.api"])).toMatchObject({ code: 0, stderr: "" });
});
