const { connect, memoryLog, memoryViews } = require("contrail-es");
const manifest = require("contrail-es/package.json");
const { startServer } = require("contrail-es/server");
const { busConformance, logConformance, viewStorageConformance } = require("contrail-es/testing");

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

  logConformance(test, () => ({ log: memoryLog() }));
  viewStorageConformance(test, () => ({ storage: memoryViews() }));
  busConformance(test, async () => {
    const { apps, close } = await twoApps();
    return { bus: apps[0].bus, other: apps[1].bus, close };
  });
});
