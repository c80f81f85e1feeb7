import { inspect, type Schedules, schedulesOf } from "@contrail-es/app";
import type { Client } from "@contrail-es/connection";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import { findLog, openLog } from "@contrail-es/store-jetstream";

/**
 * Changes a schedule. Its progress is in the log, which the tools otherwise open only for reading. So this opens the
 * log as an app does, with the checks that refuse one that is unsafe or was set back, and does so anew for each change.
 */
export async function steerSchedule<T>(
  client: Client,
  name: string,
  change: (schedule: ReturnType<Schedules["get"]>) => Promise<T>,
  wait: Wait,
): Promise<T> {
  // `openLog` would create a log that is missing.
  if (!(await findLog(client, wait)))
    throw new ContrailError("INVALID_INPUT", `The namespace "${client.namespace}" no longer has a log.`);
  const app = inspect(client, await openLog(client, undefined, wait), { logger: client.logger });
  try {
    return await change(schedulesOf(app).get(name));
  } finally {
    await app.close({ timeoutMs: 1_000 });
  }
}
