import { jetstreamManager } from "@nats-io/jetstream";
import { Kvm } from "@nats-io/kv";
import { connect as dial } from "@nats-io/transport-node";
import { startServer } from "contrail-es/server";
import { natsFixtures } from "contrail-es/testing";
import { afterEach, test as baseTest, beforeEach, describe, expect, inject, onTestFinished, vi } from "vitest";
import { Account } from "../../../test/support/account.js";
import { collect } from "../../../test/support/apps.js";
import { chooseServer } from "../src/fixture/server-choice.js";

// Whatever the machine has set, these tests use only their own servers.
beforeEach(() => void vi.stubEnv("NATS_URL", "").stubEnv("CONTRAIL_TEST_SERVER", ""));
afterEach(() => void vi.unstubAllEnvs());

const test = baseTest.extend(natsFixtures({ testcontainers: false }));

describe("under vitest", () => {
  const addresses = new Set();

  test.for([1, 2])("test %i has an empty namespace on the file's server", async (_n, { app, connect, servers }) => {
    await app.aggregate(Account).execute("a", "deposit", { amount: 5 }, { expectedVersion: 0 });
    expect((await (await connect()).aggregate(Account).load("a")).state).toEqual({ balance: 5 });
    expect(addresses.add(servers.join()).size).toBe(1);
  });
});

describe("afterwards", () => {
  baseTest("the embedded server is stopped", async () => {
    let servers = [];
    await natsFixtures().servers[0]({}, async (given) => {
      servers = given;
      await (await dial({ servers })).close();
    });
    await expect(dial({ servers })).rejects.toThrow("refused");
  });

  baseTest("the server at NATS_URL is left running", async () => {
    vi.stubEnv("NATS_URL", inject("natsUrl"));
    const use = vi.fn(async () => {});
    await natsFixtures().servers[0]({}, use);
    expect(use).toHaveBeenCalledWith([inject("natsUrl")]);
    await (await dial({ servers: inject("natsUrl") })).close();
  });

  baseTest("apps are closed and just that namespace is deleted, with the given credentials", async () => {
    const server = await startServer({ sync: false, config: 'authorization { token: "for-this-test" }' });
    onTestFinished(() => server.stop());
    const [servers, token] = [[server.url], "for-this-test"];
    const connection = await dial({ servers, token });
    onTestFinished(() => connection.close());
    const fixtures = natsFixtures({ connect: { token } });
    let [app, open, neighbour] = [];

    await fixtures.namespace({ servers }, (namespace) =>
      fixtures.connect({ servers, namespace }, async (connect) => {
        [app, open, neighbour] = [await connect(), connect, `contrail-views-my-${namespace}`];
        await new Kvm(connection).create(`contrail-views-${namespace}`);
        await new Kvm(connection).create(neighbour);
      }),
    );

    await expect(app.store.version("t", "a")).rejects.toMatchObject({ code: "CLOSED" });
    await expect(open()).rejects.toMatchObject({ code: "CLOSED" });
    expect(await collect((await jetstreamManager(connection)).streams.names())).toEqual([`KV_${neighbour}`]);
  });
});

describe("the choice of server", () => {
  const asking = { CONTRAIL_TEST_SERVER: "testcontainers" };
  const embedded = { kind: "embedded", fallback: false };

  baseTest.each([
    ["a URL wins", { ...asking, NATS_URL: "a:1, b:2" }, true, undefined, { kind: "url", servers: ["a:1", "b:2"] }],
    ["the default is embedded", { NATS_URL: "" }, undefined, undefined, embedded],
    ["the option asks for a container", {}, true, true, { kind: "testcontainers" }],
    ["the environment asks for a container", asking, undefined, true, { kind: "testcontainers" }],
    ["the option overrules the environment", asking, false, undefined, embedded],
    ["without Docker it falls back", {}, true, false, { kind: "embedded", fallback: true }],
  ])("%s", async (_name, env, option, docker, choice) => {
    const probe = vi.fn(async () => docker);
    expect(await chooseServer(env, option, probe)).toEqual(choice);
    expect(probe).toHaveBeenCalledTimes(docker === undefined ? 0 : 1);
  });

  baseTest("a bad setting is refused by name", async () => {
    await expect(chooseServer({ CONTRAIL_TEST_SERVER: "docker" }, undefined, vi.fn())).rejects.toThrow('"docker"');
    expect(() => natsFixtures({ docker: true })).toThrow('no option "docker"');
    expect(() => natsFixtures({ testcontainers: "yes" })).toThrow("true or false");
    expect(() => natsFixtures({ connect: { namespace: "mine" } })).toThrow("takes no namespace");
  });
});
