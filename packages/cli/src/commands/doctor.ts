import { bucketName, findStream, logStreamName, provision } from "@contrail-es/connection";
import { isContrailError } from "@contrail-es/event";
import { findLosses } from "@contrail-es/store-jetstream";
import type { Command } from "commander";
import { type Finding, FSYNC, logFindings, replicaFinding, serverFinding, storageFinding } from "../findings.js";
import type { Run } from "../run.js";

/** `contrail doctor` */
export function addDoctor(program: Command, run: Run): void {
  program
    .command("doctor")
    .description("check the server, the replicas, and the stream's settings and limits")
    .action(async () => {
      const checks = await examine(run);
      run.failed = checks.some(({ status }) => status === "fail");
      if (run.json) return run.out.json({ ok: !run.failed, checks });
      const rows = checks.map(({ check, status, detail }) => [check, status, detail]);
      await run.out.table(["CHECK", "STATUS", "DETAIL"], rows, "");
    });
}

async function examine(run: Run): Promise<Finding[]> {
  const findings: Finding[] = [];
  /** A question that NATS will not answer is a finding, and no reason to stop. */
  const attempt = (check: string, status: Finding["status"], work: () => Promise<unknown>): Promise<unknown> =>
    work().catch((error: unknown) => {
      if (!isContrailError(error) || error.code === "ABORTED" || error.code === "INVALID_INPUT") throw error;
      findings.push({ check, status, detail: error.message });
    });

  await attempt("server", "fail", async () => {
    const client = await run.connect();
    const { namespace } = client;
    findings.push(serverFinding(client.connection.info?.version ?? ""));
    let replicas = 1;
    await attempt("replicas", "fail", async () => {
      const info = await findStream(client, logStreamName(namespace), run.wait);
      if (!info) throw await run.noSuchNamespace(client);
      replicas = info.config.num_replicas;
      findings.push(replicaFinding("replicas", info), ...logFindings(info, namespace));
    });
    await attempt("witness", "unknown", async () => {
      const setBack = (await findLosses(client, run.wait)).find(({ code }) => code === "LOG_REPLACED");
      const detail = setBack?.message ?? "Nothing shows that the log was replaced or set back.";
      findings.push({ check: "witness", status: setBack ? "fail" : "ok", detail });
    });
    for (const purpose of replicas > 1 ? (["snapshots", "checkpoints", "leases", "views", "keys"] as const) : []) {
      await attempt(purpose, "fail", async () => {
        const info = await findStream(client, `KV_${bucketName(namespace, purpose)}`, run.wait);
        if (info) findings.push(replicaFinding(purpose, info));
      });
    }
    await attempt("storage", "unknown", async () => {
      const account = await provision(client, "read the account's limits", run.wait, (api) => api.getAccountInfo());
      findings.push(storageFinding(account, replicas));
    });
    findings.push(FSYNC);
  });
  return findings;
}
