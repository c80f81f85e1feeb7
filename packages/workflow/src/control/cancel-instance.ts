import { aggregateName } from "@contrail-es/event";
import { Deadline, encodeRecord, type Wait } from "@contrail-es/runtime";
import { cancellationsKey, pollUntil, type SubscriptionServices } from "@contrail-es/subscription";
import { checkKey, lastStep } from "../instances/read-step.js";

type Services = Pick<SubscriptionServices, "registry" | "bucket" | "commits" | "closing">;

/**
 * Asks the process that runs an instance to cancel it, and says whether it is cancelled in the end. This needs no
 * definition, so the command line can do it too.
 */
export async function cancelInstance(services: Services, name: string, key: string, callWait: Wait): Promise<boolean> {
  checkKey(key);
  const { registry, bucket, commits, closing } = services;
  const wait = new Deadline(callWait);
  const status = (await lastStep(commits, name, key, wait))?.status;
  if (status) return status === "cancelled";
  const request = [...cancellationsKey(name), key];
  await bucket.put(request, encodeRecord({}), wait);
  await registry.announceRequest(name, wait);
  const late = `No process has cancelled ${aggregateName(name, key)} yet. One will, once the workflow runs and is not paused or blocked.`;
  await pollUntil(wait, closing, late, async () => (await bucket.get(request, wait)) === undefined);
  return (await lastStep(commits, name, key, callWait))?.status === "cancelled";
}
