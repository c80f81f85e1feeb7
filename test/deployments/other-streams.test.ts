import { expect, test } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { thingsIn } from "../../packages/cli/test/things.js";
import { administer, note, range } from "../../packages/store-jetstream/test/admin.js";
import { balance, deposit, refusal } from "../damage/operator.js";
import { collect, openApp, recordingLogger } from "../support/apps.js";

test("a mirror that is left from a deleted log changes no load and no position", async () => {
  const { manager, namespace, name } = await administer();
  const fill = async (amount) => {
    const app = await openApp({ namespace });
    for (const _ of range(12)) await deposit(app, "a", amount);
    await app.close();
  };
  await fill(500);
  for (const copy of range(3).map((n) => `${namespace}-copy-${n}`)) {
    await manager.streams.add({ name: copy, mirror: { name } });
    await expect.poll(async () => (await manager.streams.info(copy)).state.messages, PATIENT).toBe(12);
  }
  await manager.streams.delete(name);
  await manager.streams.delete(`KV_contrail-snapshots-${namespace}`);
  await fill(1);
  for (const _ of range(4)) expect(await balance(await openApp({ namespace }), "a")).toBe(12);
});

test("a mirror that rewrites subjects changes no load", async () => {
  const { manager, namespace, name } = await administer();
  const app = await openApp({ namespace });
  for (const _ of range(12)) await deposit(app, "a");
  const subject_transforms = [{ src: `contrail.${namespace}.events.>`, dest: "copy.>" }];
  await manager.streams.add({ name: `${namespace}-copy`, mirror: { name, subject_transforms } });
  await expect.poll(async () => (await manager.streams.info(`${namespace}-copy`)).state.messages, PATIENT).toBe(12);
  for (const _ of range(4)) expect(await balance(await openApp({ namespace }), "a")).toBe(12);
});

test.each([
  ["a consumer", -1],
  ["no consumer", 1],
])("a mirror of the views bucket that lacks its documents changes no query that has %s", async (_, max_consumers) => {
  const { manager, namespace } = await administer();
  const name = `KV_contrail-views-${namespace}`;
  const subjects = [`$KV.contrail-views-${namespace}.>`];
  await manager.streams.add({ name, subjects, max_msgs_per_subject: 1, allow_direct: true });
  await manager.consumers.add(name, { durable_name: "somebody-else", ack_policy: "explicit" });
  const mirror = { name, filter_subject: `$KV.contrail-views-${namespace}.*.*.*.checkpoint.>` };
  await manager.streams.add({ name: `${namespace}-copy`, mirror, mirror_direct: true, allow_direct: true });
  const app = await openApp({ namespace, logger: recordingLogger() });
  const { view, set } = await thingsIn(app, [["0", {}]]);
  const mirrored = async () => (await manager.streams.info(`${namespace}-copy`)).state.messages;
  await expect.poll(mirrored, PATIENT).toBeGreaterThan(0);
  // Only now, since the mirror needs a consumer too.
  await manager.streams.update(name, { max_consumers });
  for (const n of range(4)) {
    await set(`${n}`, {});
    expect(await view.count()).toBe(n + 1);
  }
  const sizes = [];
  for await (const { documents } of view.live()) {
    if (sizes.push(documents.length) === 3) break;
    await set(`${documents.length}`, {});
  }
  expect(sizes).toEqual([4, 5, 6]);
});

test("a listener that answers on the log's subjects is not taken for the log", async () => {
  const { connection, namespace } = await administer();
  const app = await openApp({ namespace });
  const answers = ["ok", "{}", '{"stream":"audit","seq":999}', '{"stream":"audit","error":{"err_code":10071}}'];
  connection.subscribe(`contrail.${namespace}.events.>`, {
    callback(_, message) {
      for (const answer of answers) message.respond(answer);
    },
  });
  await connection.flush();
  await Promise.all(range(200).map((n) => note(app, `${n}`)));
  expect(await collect(app.store.readAll())).toHaveLength(200);
});

test("a mirror under the log's name is refused, and a log with sources is reported", async () => {
  const [mirrored, sourced] = [await administer(), await administer()];
  await mirrored.manager.streams.add({ name: mirrored.name, mirror: { name: "elsewhere" } });
  await expect(openApp({ namespace: mirrored.namespace })).rejects.toMatchObject(refusal("MISCONFIGURED", "a mirror"));

  await sourced.makeStream({ sources: [{ name: "elsewhere" }] });
  const logger = recordingLogger();
  await openApp({ namespace: sourced.namespace, logger });
  expect(logger.lines).toContainEqual(expect.stringMatching(/^warn: .* has sources/));
});
