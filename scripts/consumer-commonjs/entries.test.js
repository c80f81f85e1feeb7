const { readFileSync } = require("node:fs");
const { connect, defineActor, memoryLog, memoryViews } = require("contrail-es");
const manifest = require("contrail-es/package.json");
const { startServer } = require("contrail-es/server");
const { busConformance, logConformance, viewStorageConformance } = require("contrail-es/testing");
const { z } = require("zod");

const entries = Object.keys(manifest.exports).filter((path) => !path.endsWith(".json"));

test.each(entries)("the entry %s loads", (entry) => {
  expect(Object.keys(require(`contrail-es${entry.slice(1)}`))).not.toEqual([]);
});

// Jest runs Contrail in a sandbox with its own Error, Object and Uint8Array, while Node's modules use the real ones.
describe("in Jest's sandbox", () => {
  let server;
  let namespaces = 0;

  beforeAll(async () => {
    server = await startServer();
  });
  afterAll(() => server.stop());

  async function twoApps() {
    const options = { servers: server.url, namespace: `jest-${namespaces++}` };
    const apps = [await connect(options), await connect(options)];
    return { apps, close: () => Promise.all(apps.map((app) => app.close())) };
  }

  test("an address that Node cannot parse is invalid input, not an outage", async () => {
    await expect(connect({ servers: "127.0.0.1:99999", namespace: "a" })).rejects.toMatchObject({
      code: "INVALID_INPUT",
    });
  });

  test("an error of Node's keeps its code on its way from another node", async () => {
    const Reader = defineActor({
      name: "reader",
      messages: { read: z.undefined() },
      initial: () => ({}),
      on: { read: () => readFileSync(`${__dirname}/absent`) },
    });
    const { apps, close } = await twoApps();
    try {
      await apps[0].cluster.join({ hosts: [Reader] });
      await expect(apps[1].cluster.actor(Reader).ask("a", "read")).rejects.toMatchObject({ code: "ENOENT" });
    } finally {
      await close();
    }
  });

  logConformance(test, () => ({ log: memoryLog() }));
  viewStorageConformance(test, () => ({ storage: memoryViews() }));
  busConformance(test, async () => {
    const { apps, close } = await twoApps();
    return { bus: apps[0].bus, other: apps[1].bus, close };
  });
});
