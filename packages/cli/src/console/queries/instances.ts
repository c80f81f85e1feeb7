import type { Wait } from "@contrail-es/runtime";
import type { InstanceStatus, WorkflowDirectory } from "@contrail-es/workflow";
import { keyText } from "../../output/documents.js";
import { nextTimerOf } from "../../workflows/next-timer.js";
import type { InstanceList } from "../wire.js";

const PAGE = 50;

/** A page of the instances of the query's `workflow`, by its `status` and `cursor`. */
export async function instanceList(
  workflows: WorkflowDirectory,
  query: URLSearchParams,
  wait: Wait,
): Promise<InstanceList> {
  // The listing refuses a status that is none.
  const status = (query.get("status") ?? undefined) as InstanceStatus | undefined;
  const page = { status, cursor: query.get("cursor") ?? undefined, limit: PAGE };
  const { instances, cursor } = await workflows.list(query.get("workflow") ?? "", page, wait);
  const rows = instances.map(({ key, status, version, updatedAt, timers }) => {
    const next = nextTimerOf(timers);
    const nextTimer = next && { name: next.name, dueAt: next.dueAt.toISOString() };
    return { key, label: keyText(key), status, version, updatedAt: updatedAt.toISOString(), nextTimer };
  });
  return { rows, cursor };
}
