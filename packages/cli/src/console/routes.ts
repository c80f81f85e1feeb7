import type { App, ViewBrowser } from "@contrail-es/app";
import type { Client } from "@contrail-es/connection";
import type { Log } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import { workflowDirectoryOf } from "@contrail-es/workflow";
import { actionsOf } from "./actions.js";
import { chainOf, eventAt } from "./queries/causes.js";
import { clusterMap } from "./queries/cluster-map.js";
import { deadLetters } from "./queries/dead-letters.js";
import { documentCount, documentDetail, documentPage } from "./queries/documents.js";
import { instanceDetail } from "./queries/instance.js";
import { instanceList } from "./queries/instances.js";
import type { OverviewSampler } from "./queries/overview.js";
import { detailOf } from "./queries/rows.js";
import { scheduleRows } from "./queries/schedules.js";
import { timeline } from "./queries/timeline.js";
import { transactionOf } from "./queries/transaction.js";

/** Gives what is sent as JSON. */
export type Route = (query: URLSearchParams, wait: Wait) => Promise<unknown>;

/** The page's questions, by method and path. They are private to it, and may change in any release. */
export function routesOf(
  app: App,
  client: Client,
  log: Log,
  views: ViewBrowser,
  sampler: OverviewSampler,
): Map<string, Route> {
  const workflows = workflowDirectoryOf(app);
  return new Map<string, Route>([
    ["GET /api/overview", () => sampler.overview()],
    ["GET /api/timeline", (query, wait) => timeline(log, query, wait)],
    ["GET /api/event", async (query, wait) => detailOf(await eventAt(log, query.get("position"), wait))],
    ["GET /api/chain", async (query, wait) => chainOf(log, await eventAt(log, query.get("position"), wait), wait)],
    [
      "GET /api/transaction",
      async (query, wait) => transactionOf(log, await eventAt(log, query.get("position"), wait), wait),
    ],
    ["GET /api/instance", (query, wait) => instanceDetail(log, workflows, query, wait)],
    ["GET /api/instances", (query, wait) => instanceList(workflows, query, wait)],
    ["GET /api/schedules", (_query, wait) => scheduleRows(app, wait)],
    ["GET /api/cluster", (_query, wait) => clusterMap(app, wait)],
    ["GET /api/documents", (query, wait) => documentPage(views, query, wait)],
    ["GET /api/count", (query, wait) => documentCount(views, query, wait)],
    ["GET /api/document", (query, wait) => documentDetail(views, query, wait)],
    ["GET /api/letters", (query, wait) => deadLetters(app, query, wait)],
    ...Object.entries(actionsOf(app, client)).map(([name, action]) => [`POST /api/${name}`, action] as const),
  ]);
}
