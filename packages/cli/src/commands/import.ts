import { HEADER_BYTES } from "@contrail-es/connection";
import { type Compression, findLog, openLog } from "@contrail-es/store-jetstream";
import type { Command } from "commander";
import { compressionOption } from "../arguments/compression.js";
import { withProgress } from "../output/progress.js";
import { count, counted } from "../output/table.js";
import type { CommandRun } from "../run.js";

/** `contrail import` */
export function addImport(program: Command, run: CommandRun): void {
  program
    .command("import")
    .description("load a file that export wrote, and create the namespace if need be")
    .argument("<file>", "JSON Lines")
    .addOption(compressionOption())
    .action(async (path: string, flags: { compression?: Compression }) => {
      const client = await run.connect();
      const { importFile } = await import("../transfer/index.js");
      const { wait } = run;
      const { imported, skipped } = await withProgress(run.out.stderr, async (report) => {
        const open = () => openLog(client, undefined, wait, flags.compression);
        const exists = (await findLog(client, wait)) !== undefined;
        const log = exists ? await open() : { maxBodyBytes: client.maxPayload - HEADER_BYTES, create: open };
        return importFile(log, path, { wait, onProgress: report });
      });
      const sentence = `Imported ${counted(imported, "event")}, and skipped ${count(skipped)} already stored.`;
      await run.result({ imported, skipped }, sentence);
    });
}
