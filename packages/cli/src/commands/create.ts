import { BUCKET_PURPOSES, openBucket } from "@contrail-es/connection";
import { type Compression, openLog } from "@contrail-es/store-jetstream";
import type { Command } from "commander";
import { compressionOption } from "../arguments/compression.js";
import { integer } from "../arguments/usage.js";
import type { CommandRun } from "../run.js";

/** `contrail create` */
export function addCreate(program: Command, run: CommandRun): void {
  program
    .command("create")
    .description("create the namespace's log and buckets, for apps that may not")
    .option("--replicas <count>", "copies of each (3 on a cluster, else 1)", integer(1, 5))
    .addOption(compressionOption())
    .action(async (flags: { replicas?: number; compression?: Compression }) => {
      const client = await run.connect();
      const { namespace } = client;
      const { replicas } = await openLog(client, flags.replicas, run.wait, flags.compression);
      for (const purpose of BUCKET_PURPOSES) await openBucket(client, purpose, replicas, run.wait);
      await run.result({ namespace, replicas }, `The namespace ${namespace} has its log and all its buckets.`);
    });
}
