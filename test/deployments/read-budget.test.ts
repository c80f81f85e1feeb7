import { connect } from "@nats-io/transport-node";
import { expect, onTestFinished, test } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { ReadBudget } from "../../packages/connection/src/jetstream/consumers/read-budget.js";
import { note, range } from "../../packages/store-jetstream/test/admin.js";
import { collect, openApp, recordingLogger } from "../support/apps.js";
import { configured, operator } from "./servers.js";

const LOG = { name: "contrail-events-shop", subjects: ["contrail.shop.events.>"], deny_delete: true, deny_purge: true };

async function openWith(settings) {
  const { url } = await configured("jetstream { store_dir: STORE }");
  const { manager } = await operator({ servers: url });
  await manager.streams.add({ ...LOG, ...settings });
  const connection = await connect({ servers: url });
  onTestFinished(() => connection.close());
  const logger = recordingLogger();
  const app = await openApp({ connection, namespace: "shop", logger, timeoutMs: 30_000 });
  return { app, manager, logger, budget: ReadBudget.of(connection) };
}

test("a scan that waits for its turn longer than its timeout, and than its consumer lives, goes on", async () => {
  const { app, manager, budget } = await openWith({ consumer_limits: { inactive_threshold: 1e9 } });
  await note(app, "a", "x".repeat(50_000));
  // As if a crowd of other scans had taken all the room.
  budget.readers += 10_000;
  const others = await budget.large(16 * 1024 * 1024, undefined);
  const scan = collect(app.store.readAll({ timeoutMs: 900 }));
  const consumers = async () => (await manager.streams.info(LOG.name)).state.consumer_count;
  await expect.poll(consumers, PATIENT).toBe(1);
  await expect.poll(consumers, PATIENT).toBe(0);
  others.release();
  expect(await scan).toHaveLength(1);
});

test("scans that have no consumer wait for the same room as the others, and hold up no write", async () => {
  const { app, manager, logger, budget } = await openWith({ max_consumers: 1 });
  await manager.consumers.add(LOG.name, { durable_name: "somebody-else", ack_policy: "explicit" });
  await note(app, "a");
  const others = await budget.large(16 * 1024 * 1024, undefined);
  let finished = 0;
  const scans = range(50).map(() => collect(app.store.readAll()).finally(() => finished++));
  await expect.poll(() => logger.lines, PATIENT).toContainEqual(expect.stringContaining("poll"));
  for (const n of range(20)) await note(app, `${n}`);
  expect(finished).toBe(0);
  others.release();
  for (const events of await Promise.all(scans)) expect(events[0].aggregateId).toBe("a");
});
