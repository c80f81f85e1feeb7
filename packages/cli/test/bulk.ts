import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { openClient } from "@contrail-es/connection";
import { type Head, headOf, linksAfter, NO_HEAD, parseCommit } from "@contrail-es/store";
import { openLog } from "@contrail-es/store-jetstream";
import { expect, onTestFinished } from "vitest";
import { temporaryFolder } from "../../../test/deployments/servers.js";
import { newNamespace, recordingLogger } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";
import type { ImportLog } from "../src/transfer/index.js";

export const wait = { timeoutMs: 60_000 };

export async function logOn(servers: string | string[], namespace = newNamespace()): Promise<ImportLog> {
  const client = await openClient({ servers }, namespace, recordingLogger(), wait);
  onTestFinished(() => client.close(wait));
  return openLog(client, undefined, wait);
}

/** A log behind a proxy, with counts of the requests that wait for a reply, and of the writes among them. */
export async function watchedLog(url: string, namespace = newNamespace()) {
  const proxy = await startProxy(url);
  onTestFinished(() => proxy.close());
  const log = await logOn(proxy.url, namespace);
  const counts = { requests: 0, writes: 0, batches: 0 };
  proxy.onRequest(({ subject, reply, headers }) => {
    if (reply) counts.requests++;
    if (reply && subject.startsWith(`contrail.${namespace}.events.`)) counts.writes++;
    if (headers.includes("Nats-Batch-Commit")) counts.batches++;
  });
  return { log, proxy, counts };
}

/** A file whose commits go round some aggregates. Each has one event, whose data starts with its place in the file. */
export async function fileOf(commits: number, aggregates: number, padding = ""): Promise<string> {
  const lines = Array.from({ length: commits }, (_, index) => {
    const place = {
      aggregateType: "a",
      aggregateId: `${index % aggregates}`,
      version: Math.floor(index / aggregates) + 1,
    };
    return JSON.stringify({ ...place, type: "T", time: "2026-01-01T00:00:00Z", data: [index, padding] });
  });
  const path = join(await temporaryFolder(), "events.jsonl");
  await writeFile(path, lines.join("\n"));
  return path;
}

/** Expects each commit of such a file once, in order, and with the links that a lone writer would have given it. */
export async function expectImported(log: ImportLog, commits: number): Promise<void> {
  const heads = new Map<string, Head>();
  const [places, wronglyLinked]: [number[], number[]] = [[], []];
  for await (const entries of log.scan({ after: 0, through: await log.lastSequence(wait) }, wait)) {
    for (const commit of entries.filter(({ aggregateType }) => aggregateType === "a").map(parseCommit)) {
      const head = heads.get(commit.aggregateId) ?? NO_HEAD;
      const follows = commit.number === head.number + 1 && commit.firstVersion === head.version + 1;
      if (!follows || commit.links.join() !== linksAfter(head).join()) wronglyLinked.push(commit.sequence);
      heads.set(commit.aggregateId, headOf(commit));
      places.push(...commit.events.map(({ data }) => (data as [number])[0]));
    }
  }
  expect(wronglyLinked).toEqual([]);
  expect(places).toEqual(Array.from({ length: commits }, (_, index) => index));
}
