import type { TestProject } from "vitest/node";
import { findBinary, startCluster, startServer } from "../../packages/server/src/index.js";

declare module "vitest" {
  interface ProvidedContext {
    /** A server that all test files share. Use a namespace of your own, and never stop it. */
    natsUrl: string;
    /** A cluster of three that all test files share, on the same terms. */
    clusterUrls: string[];
  }
}

/** Starts the servers that test files share, and returns what stops them. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  // Workers inherit this, so none of them searches or installs again.
  process.env.NATS_SERVER_BIN = await findBinary();
  const [server, cluster] = await Promise.all([startServer({ sync: false }), startCluster({ sync: false })]);
  project.provide("natsUrl", server.url);
  project.provide("clusterUrls", cluster.urls);
  return async () => {
    await Promise.all([server.stop(), cluster.stop()]);
  };
}
