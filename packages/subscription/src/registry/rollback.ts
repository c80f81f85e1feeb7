import { ContrailError } from "@contrail-es/runtime";
import { readsAllOf } from "../handlers/source.js";
import type { Registration, RunnerInfo } from "./records.js";

/** The highest version that has been registered and not rolled back. */
export function newestOf({ version, shape, newest }: Registration): Pick<Registration, "version" | "shape"> {
  return newest && newest.version > version ? newest : { version, shape };
}

/** Whether a definition could pass over events that the newest one would act on. */
export function isOutdated({ version, shape }: RunnerInfo, registration: Registration): boolean {
  const newest = newestOf(registration);
  // A process that announces no shape does not know this rule, and takes its turn regardless.
  if (shape === undefined || version >= newest.version) return false;
  // A workflow's version also stands for its `key`, which no shape shows.
  return registration.kind === "workflow" || !readsAllOf(shape, newest.shape);
}

/** Whether a process must leave the work to a newer version, even while none runs. */
export function mustWait(runner: RunnerInfo, registration: Registration): boolean {
  const { version, rollbackFrom = 0 } = runner;
  const isRollback = version >= (registration.rollbackTo ?? Infinity) || rollbackFrom >= newestOf(registration).version;
  return !isRollback && isOutdated(runner, registration);
}

/** Says why a version waits, and how to let it go on. */
export function waitingError(name: string, version: number, registration: Registration): ContrailError {
  const newest = newestOf(registration).version;
  const why = `Version ${version} of ${name} waits for version ${newest}, whose events it could pass over for good.`;
  const how = `give it the option rollbackFrom: ${newest}, or run: contrail subscriptions resume ${name} --rollback-to ${version}`;
  return new ContrailError("MISCONFIGURED", `${why} If this is a rollback, ${how}`);
}
