import { connect } from "@nats-io/transport-node";
import type { TestProject } from "vitest/node";
import { findBinary, startCluster, startServer } from "../../packages/server/src/index.js";
import { describeLeftOut } from "./left-out.js";

declare module "vitest" {
  interface ProvidedContext {
    /** A server that all test files share. Use a namespace of your own, and never stop it. */
    natsUrl: string;
    /** A cluster of three that all test files share, on the same terms. */
    clusterUrls: string[];
  }
}

/** Starts the servers that test files share. What it returns stops them, and says which tests were left out. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  // Workers inherit this, so none of them searches or installs again.
  process.env.NATS_SERVER_BIN = await findBinary();
  const [server, cluster] = await Promise.all([startServer({ sync: false }), startCluster({ sync: false })]);
  const stop = () => Promise.all([server.stop(), cluster.stop()]);

  const version = await versionAt(server.url);
  const expected = process.env.EXPECTED_NATS_VERSION;
  if (expected && version !== expected) {
    await stop();
    throw new Error(`EXPECTED_NATS_VERSION is ${expected}, but ${process.env.NATS_SERVER_BIN} runs as ${version}.`);
  }
  console.log(`Testing on nats-server ${version}.`);

  project.provide("natsUrl", server.url);
  project.provide("clusterUrls", cluster.urls);
  return async () => {
    await stop();
    const leftOut = describeLeftOut(project.vitest.state.getTestModules());
    if (leftOut) console.log(leftOut);
  };
}

async function versionAt(url: string): Promise<string | undefined> {
  const connection = await connect({ servers: url });
  const version = connection.info?.version;
  await connection.close();
  return version;
}
