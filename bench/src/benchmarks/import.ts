import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { connect } from "@nats-io/transport-node";
import type { App } from "contrail-es";
import { type Benchmark, type Contender, type Environment, freshName, PRODUCTION_SERVERS } from "../benchmark.js";
import { underLoad } from "../concurrent-calls.js";
import { openApp } from "../domain.js";
import { appender, appenders } from "./writes.js";

const FILLERS = 500;
const PROGRAM = join(dirname(createRequire(import.meta.url).resolve("contrail-es/package.json")), "dist/bin.js");

function runCommand({ servers }: Environment, namespace: string, ...command: string[]) {
  const flags = ["--server", servers.join(","), "--namespace", namespace];
  return promisify(execFile)(process.execPath, [PROGRAM, ...command, ...flags], { maxBuffer: Infinity });
}

async function eventIdsOf({ store }: App): Promise<string[]> {
  const ids: string[] = [];
  for await (const { id } of store.readAll()) ids.push(id);
  return ids;
}

/** Imports an export of 20,000 commits of one event each, over 1,000 aggregates, into an empty namespace. */
const contrail: Contender = async (environment) => {
  const source = freshName();
  await using app = await openApp(environment, source);
  await underLoad(FILLERS, Infinity, appender(app, FILLERS), Math.ceil((20_000 * environment.scale) / FILLERS));
  const ids = await eventIdsOf(app);
  const folder = mkdtempSync(join(tmpdir(), "contrail-import-"));
  const file = join(folder, "log.jsonl");
  writeFileSync(file, (await runCommand(environment, source, "export")).stdout);
  const observer = await connect({ servers: environment.servers });

  return {
    async run() {
      const namespace = freshName();
      await (await openApp(environment, namespace)).close();
      // The clock starts at the command's first request about the log. That leaves out the start of its process, but
      // not its check of the file.
      let [start, end] = [0, 0];
      observer.subscribe(`$JS.API.STREAM.INFO.contrail-events-${namespace}`, {
        max: 1,
        callback() {
          start = performance.now();
        },
      });
      await observer.flush();
      const imported = runCommand(environment, namespace, "import", file);
      imported.child.stdout?.once("data", () => {
        end = performance.now();
      });
      await imported;
      assert.ok(start > 0 && end > start);
      await using copy = await openApp(environment, namespace);
      assert.deepEqual(await eventIdsOf(copy), ids);
      return { perSecond: ids.length / ((end - start) / 1_000) };
    },
    async close() {
      rmSync(folder, { recursive: true });
      await observer.close();
    },
  };
};

export const IMPORT: Benchmark = {
  id: "import",
  title: "Import of a file, in commits",
  ...PRODUCTION_SERVERS,
  contenders: { contrail, "one writer": appenders(1).contrail },
};
