import { setTimeout as sleep } from "node:timers/promises";
import { ContrailError, messageOf } from "@contrail-es/runtime";
import { connect } from "@nats-io/transport-node";
import { LOOPBACK } from "./os/ports.js";

const FORMING_MS = 45_000;
const POLL_MS = 25;
const PROBE = "contrail_cluster_probe";
const STREAM_NOT_FOUND = 10059;
const NOT_READY_YET = /no suitable peers(?!.*insufficient)|temporarily/;

/** Where to ask a new cluster how far it has come. */
export interface FormingCluster {
  readonly urls: string[];
  readonly monitorPorts: readonly number[];
  readonly jetStream: boolean;
}

interface MonitorPage {
  readonly routes?: readonly { readonly remote_name: string }[];
  readonly meta_cluster?: { readonly leader?: string; readonly replicas?: readonly { readonly current: boolean }[] };
}

interface Reply {
  readonly error?: { readonly err_code: number; readonly description: string };
}

/** Waits until the nodes reach each other, agree on a leader, and can place a stream on all of them. */
export async function clusterFormed(cluster: FormingCluster, signal: AbortSignal): Promise<void> {
  const deadline = performance.now() + FORMING_MS;
  for (;;) {
    const reason = await whyNotFormed(cluster).catch(messageOf);
    signal.throwIfAborted();
    if (reason === undefined) return;
    if (performance.now() > deadline) {
      const message = `The cluster did not form in ${FORMING_MS / 1000} seconds: ${reason}. Pass a logger to see why.`;
      throw new ContrailError("UNAVAILABLE", message);
    }
    await sleep(POLL_MS);
  }
}

async function whyNotFormed({ urls, monitorPorts, jetStream }: FormingCluster): Promise<string | undefined> {
  const peers = urls.length - 1;
  const ask = (page: string): Promise<MonitorPage[]> => Promise.all(monitorPorts.map((port) => report(port, page)));

  const reached = (await ask("routez")).map(({ routes = [] }) => new Set(routes.map((route) => route.remote_name)));
  if (reached.some((names) => names.size < peers)) return "the nodes do not all reach each other";
  if (!jetStream) return undefined;

  const groups = (await ask("jsz")).map((node) => node.meta_cluster);
  if (groups.some((group) => !group?.leader || group.leader !== groups[0]?.leader)) return "no leader was elected";
  const caughtUp = groups.some((group) => group?.replicas?.filter((peer) => peer.current).length === peers);
  return caughtUp ? whyNotPlaceable(urls) : "some nodes are behind the leader";
}

async function report(port: number, page: string): Promise<MonitorPage> {
  const response = await fetch(`http://${LOOPBACK}:${port}/${page}`, { signal: AbortSignal.timeout(2000) });
  return (await response.json()) as MonitorPage;
}

/** The leader places streams only on nodes whose statistics it has heard, and only an attempt shows whether it has. */
async function whyNotPlaceable(urls: string[]): Promise<string | undefined> {
  // The nodes are up, so a refusal means that config asks for credentials or TLS. Then the checks so far have to do.
  const connection = await connect({ servers: urls, reconnect: false, timeout: 2000 }).catch(() => undefined);
  if (!connection) return undefined;
  const call = async (verb: string, body = ""): Promise<Reply> =>
    (await connection.request(`$JS.API.STREAM.${verb}.${PROBE}`, body, { timeout: 2000 })).json<Reply>();
  try {
    const { error } = await call("CREATE", JSON.stringify({ name: PROBE, num_replicas: urls.length }));
    // Any other refusal comes from an account or a limit in config, and waiting would not change it.
    if (error) return NOT_READY_YET.test(error.description) ? error.description : undefined;
    const deleted = await call("DELETE");
    return deleted.error?.err_code === STREAM_NOT_FOUND ? undefined : deleted.error?.description;
  } catch (error) {
    return /permissions violation|no responders/i.test(messageOf(error)) ? undefined : messageOf(error);
  } finally {
    await connection.close();
  }
}
