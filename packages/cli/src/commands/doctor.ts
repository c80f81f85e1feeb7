import {
  BUCKET_PURPOSES,
  bucketName,
  type Client,
  checkLogIsUnique,
  createConsumer,
  deleteConsumer,
  findStream,
  isRemote,
  logStreamName,
  provision,
  RESTRICTED_LINK_MESSAGE,
  Stream,
  serverVersionOf,
  startAfter,
} from "@contrail-es/connection";
import { ContrailError, isContrailError, type Wait } from "@contrail-es/runtime";
import { findDataLosses } from "@contrail-es/store-jetstream";
import type { StreamInfo } from "@nats-io/jetstream";
import type { Command } from "commander";
import {
  accountFindings,
  bucketFindings,
  type Finding,
  FSYNC,
  isolationFinding,
  logFindings,
  replicaFinding,
  serverFinding,
} from "../inspection/doctor-findings.js";
import type { CommandRun } from "../run.js";

/** `contrail doctor` */
export function addDoctor(program: Command, run: CommandRun): void {
  program
    .command("doctor")
    .description("check the server, the replicas, and the stream's settings and limits")
    .action(async () => {
      const checks = await runChecks(run);
      run.failed = checks.some(({ status }) => status === "fail");
      if (run.json) return run.out.json({ ok: !run.failed, checks });
      const rows = checks.map(({ check, status, detail }) => [check, status, detail]);
      await run.out.table(["CHECK", "STATUS", "DETAIL"], rows, "");
    });
}

async function runChecks(run: CommandRun): Promise<Finding[]> {
  const findings: Finding[] = [];
  /** Runs one check. If NATS refuses it or does not answer, that becomes a finding, and the other checks go on. */
  const runCheck = (check: string, status: Finding["status"], work: () => Promise<unknown>): Promise<unknown> =>
    work().catch((error: unknown) => {
      if (!isContrailError(error) || error.code === "ABORTED" || error.code === "INVALID_INPUT") throw error;
      findings.push({ check, status, detail: error.message });
    });

  await runCheck("server", "fail", async () => {
    const client = await run.connect();
    const { namespace } = client;
    let log: StreamInfo | undefined;
    let failure: unknown;
    try {
      log = await findStream(client, logStreamName(namespace), run.wait);
    } catch (error) {
      if (isContrailError(error, "MISCONFIGURED")) throw error;
      failure = error;
    }
    // Behind a leaf node, the server that holds the log is not the one that the client is connected to.
    findings.push(serverFinding((log && serverVersionOf(log)) ?? client.connection.info?.version ?? ""));
    const replicas = log?.config.num_replicas ?? 1;
    await runCheck("replicas", "fail", async () => {
      if (!log) throw failure ?? (await run.noSuchNamespace(client));
      findings.push(replicaFinding("replicas", log), ...logFindings(log, namespace));
    });
    if (log) {
      const found = log;
      await runCheck("domain", "fail", async () => {
        await checkLogIsUnique(client, found, run.wait);
        const detail = "The log is beyond a leaf node or gateway. Give every server on the way the same max_payload.";
        if (isRemote(client, found)) findings.push({ check: "domain", status: "ok", detail });
      });
      await runCheck("reading", "warn", async () => findings.push(await tryReading(client, found, run.wait)));
    }
    await runCheck("witness", "unknown", async () => {
      const dataLosses = await findDataLosses(client, run.wait);
      const torn = dataLosses.find(({ position }) => position !== undefined);
      if (torn) findings.push({ check: "transactions", status: "fail", detail: torn.message });
      const setBack = dataLosses.find(({ code }) => code === "LOG_REPLACED");
      const detail = setBack?.message ?? "Nothing shows that the log was replaced or set back.";
      findings.push({ check: "witness", status: setBack ? "fail" : "ok", detail });
    });
    let missingStreams = 0;
    const versions = [log && !isRemote(client, log) ? client.connection.info?.version : undefined];
    for (const purpose of failure ? [] : BUCKET_PURPOSES) {
      await runCheck(purpose, "fail", async () => {
        const info = await findStream(client, `KV_${bucketName(namespace, purpose)}`, run.wait);
        versions.push(info && serverVersionOf(info));
        if (!info) missingStreams++;
        else findings.push(...(replicas > 1 ? [replicaFinding(purpose, info)] : []), ...bucketFindings(info, purpose));
      });
    }
    if (log) {
      const possibleLeaders = replicas > 1 ? versions.filter((version) => version !== undefined) : [];
      findings.push(isolationFinding(serverVersionOf(log), possibleLeaders));
    }
    await runCheck("storage", "unknown", async () => {
      const account = await provision(client, "read the account's limits", run.wait, (api) => api.getAccountInfo());
      findings.push(...accountFindings(account, replicas, missingStreams));
    });
    findings.push(FSYNC);
  });
  return findings;
}

/** A client cannot read the server's limits on consumers, so this makes one, as a subscription would. */
async function tryReading(client: Client, { config, state }: StreamInfo, wait: Wait): Promise<Finding> {
  const missing = (): ContrailError => new ContrailError("LOG_REPLACED", `The stream ${config.name} is gone.`);
  const stream = new Stream(client, config.name, { confirm() {}, missing });
  const consumer = await createConsumer(stream, startAfter(state.last_seq), wait);
  await deleteConsumer(stream, consumer);
  if (stream.hasRestrictedLink) return { check: "reading", status: "fail", detail: RESTRICTED_LINK_MESSAGE };
  const limit =
    consumer.maxBatch < Infinity ? ` max_request_batch holds each pull to ${consumer.maxBatch} commits.` : "";
  return { check: "reading", status: "ok", detail: `The server gives consumers.${limit}` };
}
