import type { Log } from "@contrail-es/event";
import { checkInteger, type Wait } from "@contrail-es/runtime";
import type { WorkflowDirectory } from "@contrail-es/workflow";
import { entryText } from "../../workflows/entry-text.js";
import { findInstance, pendingTexts, stepsOf, summaryOf, type TimelineStep } from "../../workflows/instance.js";
import type { InstanceDetail, StepRow } from "../wire.js";

const PAGE = 50;

/** The instance named by the query's `workflow` and `key`, with a page of its steps up to version `to` or the latest. */
export async function instanceDetail(
  log: Log,
  workflows: WorkflowDirectory,
  query: URLSearchParams,
  wait: Wait,
): Promise<InstanceDetail> {
  const workflow = query.get("workflow") ?? "";
  const wanted = Number(query.get("to") ?? Number.MAX_SAFE_INTEGER);
  checkInteger("The version", wanted, 1);
  const head = await findInstance(log, workflow, query.get("key") ?? "", wait);
  const to = Math.min(wanted, head.version);
  const steps: StepRow[] = [];
  for await (const batch of stepsOf(log, head, { from: Math.max(1, to - PAGE + 1), to }, wait)) {
    steps.push(...batch.map(stepRow));
  }
  const summary = summaryOf(workflow, head, await workflows.isCancelRequested(workflow, head.aggregateId, wait));
  const { version, status, state, personal = false, problem } = summary;
  return { version, status, state, personal, problem, pending: pendingTexts(summary), steps };
}

function stepRow({ entries, ...step }: TimelineStep): StepRow {
  const rows = entries.map((entry) => ({
    kind: entry.kind,
    ...entryText(entry),
    ...("aggregateType" in entry && { aggregate: { type: entry.aggregateType, id: entry.aggregateId } }),
    ...(entry.kind === "event" && { position: entry.position }),
  }));
  return { ...step, entries: rows };
}
