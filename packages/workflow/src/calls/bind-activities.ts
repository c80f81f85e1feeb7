import { ContrailError, checkFunction, checkObject, formatValue, Semaphore } from "@contrail-es/runtime";
import type { CompiledActivity } from "../definition/define-activity.js";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import type { BoundActivity } from "./attempt-pool.js";

// All the workflows of an app share an activity's `concurrency`.
const semaphoresByApp = new WeakMap<object, WeakMap<CompiledActivity, Semaphore>>();

/** A workflow's activities as one app runs them, with the functions in `replacements` in place of their own. */
export function bindActivities(
  app: object,
  workflow: CompiledWorkflow,
  replacements: object,
): Map<string, BoundActivity> {
  checkObject("activities", replacements);
  const replaced = new Map(Object.entries(replacements).filter(([, run]) => run !== undefined));
  for (const [name, run] of replaced) {
    if (!workflow.activities.has(name))
      throw new ContrailError("INVALID_INPUT", `${workflow.name} has no activity ${formatValue(name)} to replace.`);
    checkFunction(`activities.${name}`, run);
  }
  const semaphores = semaphoresByApp.get(app) ?? new WeakMap<CompiledActivity, Semaphore>();
  semaphoresByApp.set(app, semaphores);
  return new Map(
    Array.from(workflow.activities, ([name, activity]) => {
      const semaphore = semaphores.get(activity) ?? new Semaphore(activity.concurrency);
      semaphores.set(activity, semaphore);
      return [name, { ...activity, run: replaced.get(name) ?? activity.run, semaphore }];
    }),
  );
}
