import { startCluster } from "contrail-es/server";
import { expect, onTestFinished, test } from "vitest";
import { useEveryFeature } from "../isolation/every-feature.js";
import { accessTo, certificate, cli, userEntry, violationsIn } from "../isolation/secured.js";
import { recordingLogger } from "../support/apps.js";
import { needs } from "../support/needs.js";

needs("openssl");

test("every feature works with the least permissions in two accounts, on three servers with TLS", async () => {
  const tls = certificate();
  onTestFinished(tls.remove);
  const config = `${tls.config}
    accounts {
      one: { jetstream: { max_file: 1GB }, users: [${await userEntry("operator")}, ${await userEntry("a", ["-n", "a"])}] }
      two: { jetstream: enabled, users: [${await userEntry("b", ["-n", "b", "--allow-create", "--allow-account-info"])}] }
    }`;
  const logger = recordingLogger();
  const cluster = await startCluster({ sync: false, config, logger });
  onTestFinished(() => cluster.stop());
  const access = accessTo(cluster.urls.join(), tls.cert);

  const created = await cli(["create", "--json", "--timeout", "40"], access.env("operator", "a"));
  expect(JSON.parse(created.stdout)).toEqual({ namespace: "a", replicas: 3 });
  await Promise.all(["a", "b"].map((user) => useEveryFeature(access, user, tls.dir)));
  expect((await cli(["doctor"], access.env("b"))).code).toBe(0);
  expect(violationsIn(logger.lines)).toEqual([]);
}, 120_000);
