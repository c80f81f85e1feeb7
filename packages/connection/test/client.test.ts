import { connect } from "@nats-io/transport-node";
import { startServer } from "contrail-es/server";
import { expect, onTestFinished, test } from "vitest";
import { recordingLogger } from "../../../test/support/apps.js";
import { openClient } from "../src/index.js";

const WAIT = { timeoutMs: 30_000 };

test("a client tells its listeners of each forbidden publish, until they are removed", async () => {
  const permissions = '{ publish: { deny: ["secret.>"] }, subscribe: { deny: ["secret.>"] } }';
  const config = `authorization { users: [{ user: app, password: app, permissions: ${permissions} }] }`;
  const server = await startServer({ sync: false, config });
  onTestFinished(() => server.stop());
  const connection = await connect({ servers: server.url, user: "app", pass: "app" });
  onTestFinished(() => connection.close());
  const client = await openClient({ connection }, "refusals", recordingLogger(), WAIT);
  onTestFinished(() => client.close(WAIT));
  const [removed, kept] = [[], []];
  const remove = client.onRefused((subject) => removed.push(subject));
  client.onRefused((subject, { code, message }) => kept.push({ subject, code, message }));

  connection.subscribe("secret.read", { callback() {} });
  connection.publish("allowed");
  connection.publish("secret.first");
  await expect.poll(() => removed, { timeout: WAIT.timeoutMs }).toEqual(["secret.first"]);
  remove();
  connection.publish("secret.second");

  const refusalOf = (subject) => ({
    subject,
    code: "UNAUTHORIZED",
    message: `This NATS user may not publish to ${subject}. Grant that permission.`,
  });
  await expect.poll(() => kept, { timeout: WAIT.timeoutMs }).toEqual(["secret.first", "secret.second"].map(refusalOf));
  expect(removed).toEqual(["secret.first"]);
});
