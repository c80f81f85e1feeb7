import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type App, connect } from "contrail-es";
import { startServer } from "contrail-es/server";
import { inParallel } from "../../concurrent-calls.js";
import { Account, DEPOSIT } from "../../domain.js";
import { idOf, type Layout } from "../layout.js";
import type { LargeStore } from "../store.js";
import { fillLog } from "./fill-log.js";

const NAMESPACE = "large";
// A block holds about 20,000 commits, and a long history is in 40 blocks. So the loads meet each block five times.
const COMMITS_PER_WARMING_LOAD = 160_000;

/** One nats-server. It is filled without fsync, and measured with it. */
export async function startContrail(layout: Layout, compression: "s2" | undefined): Promise<LargeStore> {
  const dir = mkdtempSync(join(tmpdir(), "contrail-large-log-"));
  const remove = (): void => rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
  process.once("exit", remove);
  let server = await startServer({ dir, sync: false });
  let filled = 0;
  const open = (): Promise<App> =>
    connect({ servers: server.url, namespace: NAMESPACE, timeoutMs: 300_000, ...(compression && { compression }) });
  await (await open()).close();
  const warming = layout.pick(40, Math.max(32, Math.ceil(layout.commits / COMMITS_PER_WARMING_LOAD))).map(idOf);

  return {
    name: compression ? `contrail (${compression})` : "contrail",
    get pid() {
      return server.pid;
    },
    // After a tenth, every aggregate has begun. So the three sizes tell an aggregate's cost from a commit's.
    stages: [0, layout.commits / 10, layout.commits],
    async fillThrough(through) {
      await fillLog(server.url, NAMESPACE, layout, { after: filled, through });
      filled = through;
      execFileSync("sync", ["--file-system", dir]);
    },
    async restart() {
      await server.stop();
      const start = performance.now();
      server = await startServer({ dir, sync: filled === layout.commits });
      return (performance.now() - start) / 1_000;
    },
    async warmUp() {
      await using app = await open();
      const accounts = app.aggregate(Account, { snapshots: false });
      await inParallel(warming.length, 8, (index) => accounts.load(warming[index] as string));
    },
    diskBytes: async () => Number.parseInt(execFileSync("du", ["-s", "--block-size=1", dir], { encoding: "utf8" }), 10),
    async connect() {
      const app = await open();
      const accounts = app.aggregate(Account);
      return {
        load: async (id) => (await accounts.load(id)).state.balance,
        deposit: async (id) => (await accounts.execute(id, "deposit", DEPOSIT)).version,
        append: (id, expectedVersion, data) =>
          app.store.append("account", id, [{ type: "Deposited", data }], { expectedVersion }),
        [Symbol.asyncDispose]: () => app.close(),
      };
    },
    async [Symbol.asyncDispose]() {
      await server.stop();
      remove();
      process.off("exit", remove);
    },
  };
}
