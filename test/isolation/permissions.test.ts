import { BUCKET_PURPOSES } from "@contrail-es/connection";
import { connect as connectNats } from "@nats-io/transport-node";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { Account } from "../support/account.js";
import { openApp } from "../support/apps.js";
import { needs } from "../support/needs.js";
import { useEveryFeature } from "./every-feature.js";
import { cli, securedServer, userEntry, violationsIn } from "./secured.js";

needs("openssl");

let nats: Awaited<ReturnType<typeof securedServer>>;

beforeAll(async () => {
  const users = await Promise.all([
    userEntry("operator"),
    ...["a", "a-b", "own", "early"].map((name) => userEntry(name, ["-n", name])),
    userEntry("free", ["-n", "free", "--allow-create", "--allow-account-info"]),
  ]);
  nats = await securedServer(`trace: true\nauthorization { users: [${users.join(",\n")}] }`);
  for (const name of ["a", "a-b", "own"]) expect((await cli(["create"], nats.env("operator", name))).code).toBe(0);
});
afterAll(() => nats.stop());

async function grants(namespace: string, ...flags: string[]): Promise<{ PUB: string[]; SUB: string[] }> {
  const { publish, subscribe } = JSON.parse((await cli(["permissions", "-n", namespace, "--json", ...flags])).stdout);
  return { PUB: publish.allow, SUB: subscribe.allow };
}

function matches(grant: string, subject: string): boolean {
  const pattern = grant.replace(/[$.]/g, "\\$&").replaceAll("*", "[^.]+").replace(">", ".+");
  return new RegExp(`^${pattern}$`).test(subject);
}

/** A plain connection, and the subjects that the server has refused it. */
async function plain(user: string) {
  const connection = await connectNats(nats.login(user));
  onTestFinished(() => connection.close());
  const refused: string[] = [];
  void (async () => {
    for await (const status of connection.status()) {
      if (status.type === "error" && "subject" in status.error) refused.push(status.error.subject as string);
    }
  })();
  return { connection, refused };
}

test("every feature works for each of two users over TLS, with no violation, and needs each line granted", async () => {
  const from = nats.log.length;
  const results = await Promise.all(["a", "a-b"].map((user) => useEveryFeature(nats, user, nats.tls.dir)));
  // A lease that has ended is removed by another process, once its time is up.
  const brief = () => openApp({ ...nats.login("a"), namespace: "a", leaseMs: 200 });
  const [leaving, staying] = [await brief(), await brief()];
  for (const app of [leaving, staying]) await app.cluster.elect("brief", () => {});
  await leaving.close();
  await expect.poll(() => nats.log.some((line) => line.includes("PURGE.KV_contrail-leases-a ")), PATIENT).toBe(true);
  const log = nats.log.slice(from);
  expect(violationsIn(log)).toEqual([]);
  expect(results.flatMap(({ logged }) => logged).filter((line) => /permission/i.test(line))).toEqual([]);

  // A line is needed if a subject that the server traced is allowed by that line and by no other.
  for (const [verb, lines] of Object.entries(await grants("a"))) {
    const traced = new RegExp(`cid:.*<<- \\[H?${verb} (\\S+)`);
    const subjects = [...new Set(log.flatMap((line) => traced.exec(line)?.[1] ?? []))];
    const needed = subjects.map((subject) => lines.filter((line) => matches(line, subject)).join());
    // Only a cluster that misses a server needs these, which fresh-reads.test.ts shows for each.
    const replicated = verb === "PUB" ? BUCKET_PURPOSES.map((name) => `$JS.API.DIRECT.GET.KV_contrail-${name}-a`) : [];
    expect(lines.filter((line) => !needed.includes(line))).toEqual(replicated);
  }
});

test.each([
  ["a", "a-b"],
  ["a-b", "a"],
])("the user of %s cannot read, write or subscribe to anything of %s", async (user, other) => {
  await expect(openApp({ ...nats.login(user), namespace: other })).rejects.toMatchObject({ code: "UNAUTHORIZED" });
  expect(await cli(["export"], nats.env(user, other))).toMatchObject({ code: 1, stdout: "" });

  const { connection, refused } = await plain(user);
  const theirs = await grants(other, "--allow-create");
  const publishes = theirs.PUB.map((line) => line.replace(/[*>]/g, "x"));
  const wide = [">", "contrail.>", "contrail.*.bus.>", "contrail.*.inbox.>", "$KV.>", "$JS.EVENT.>", "_INBOX.>"];
  const subscribes = [...theirs.SUB, ...theirs.PUB, ...wide];
  for (const subject of publishes) connection.publish(subject);
  for (const subject of subscribes) connection.subscribe(subject, { callback() {} });
  await expect.poll(() => refused, PATIENT).toEqual([...publishes, ...subscribes]);
});

test("a user cannot create, change, purge or delete its own log, nor list the streams", async () => {
  const { connection, refused } = await plain("own");
  const verbs = ["CREATE", "UPDATE", "DELETE", "PURGE", "MSG.DELETE", "RESTORE", "SNAPSHOT"];
  const subjects = [
    ...verbs.map((verb) => `$JS.API.STREAM.${verb}.contrail-events-own`),
    ...["INFO", "STREAM.NAMES", "STREAM.LIST"].map((verb) => `$JS.API.${verb}`),
  ];
  for (const subject of subjects) connection.publish(subject);
  await expect.poll(() => refused, PATIENT).toEqual(subjects);
});

test("a connection of the caller's own needs no inbox prefix", async () => {
  const { connection, refused } = await plain("own");
  const app = await openApp({ connection, namespace: "own", timeoutMs: 5_000 });
  expect((await app.aggregate(Account).execute("a", "deposit", { amount: 1 })).version).toBe(1);
  expect(refused).toEqual([]);
});

test("an app that starts before its namespace exists is told who can create it", async () => {
  await expect(openApp({ ...nats.login("early"), namespace: "early" })).rejects.toMatchObject({
    code: "UNAUTHORIZED",
    message: expect.stringContaining("contrail create"),
  });
});

test("the flags let a user create its namespace, and let doctor see the account's storage", async () => {
  const storage = async (user: string) => {
    const { ok, checks } = JSON.parse((await cli(["doctor", "--json"], nats.env(user))).stdout);
    return [ok, checks.find(({ check }: { check: string }) => check === "storage").detail];
  };
  await openApp({ ...nats.login("free"), namespace: "free" });
  for (const _again of [1, 2]) expect((await cli(["create"], nats.env("free"))).code).toBe(0);
  expect(await storage("free")).toEqual([true, expect.not.stringContaining("may not")]);
  expect(await storage("own")).toEqual([true, expect.stringContaining("may not publish to $JS.API.INFO")]);
});

test("permissions refuses a namespace that would widen them", async () => {
  for (const namespace of ["*", ">", "a.b", 'a"', ""])
    expect(await cli(["permissions", "-n", namespace])).toMatchObject({ code: 2, stdout: "" });
});
