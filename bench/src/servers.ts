import { type DevCluster, type DevServer, startCluster, startServer } from "contrail-es/server";
import { type Benchmark, type Environment, needsPostgres } from "./benchmark.js";
import { type Postgres, startPostgres } from "./postgres.js";
import { checkNatsDelay, checkPostgresDelay } from "./slow-disk/check-delay.js";
import { STRACE, withSlowNats } from "./slow-disk/strace.js";

/** The servers of one benchmark. */
export interface Servers extends AsyncDisposable {
  readonly environment: Omit<Environment, "seconds" | "scale">;
}

/** Starts the servers that a benchmark asks for. If their disk is to be slow, it checks that it is. */
export async function startServers(benchmark: Benchmark): Promise<Servers> {
  const { sync, replicas = 1, slowDisk = false } = benchmark;
  const startNats = (): Promise<DevCluster | DevServer> =>
    replicas > 1 ? startCluster({ size: replicas, sync }) : startServer({ sync });
  const nats = await (slowDisk ? withSlowNats(startNats) : startNats());
  const nodes = "nodes" in nats ? nats.nodes : [nats];
  const servers = nodes.map(({ url }) => url);
  let postgres: Postgres | undefined;
  const stop = async (): Promise<void> => void (await Promise.all([nats.stop(), postgres?.stop()]));
  try {
    if (needsPostgres(benchmark)) {
      const settings = [`synchronous_commit=${sync ? "on" : "off"}`, "shared_buffers=512MB"];
      postgres = await (slowDisk
        ? startPostgres([...settings, "max_connections=300"], STRACE)
        : startPostgres(settings));
    }
    if (slowDisk) {
      await checkNatsDelay(
        nodes.map(({ pid }) => pid),
        { servers, replicas },
      );
      if (postgres) await checkPostgresDelay(postgres);
    }
  } catch (error) {
    await stop();
    throw error;
  }
  return { environment: { servers, postgres: postgres?.url, replicas, sync, slowDisk }, [Symbol.asyncDispose]: stop };
}
