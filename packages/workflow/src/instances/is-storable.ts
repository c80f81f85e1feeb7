import { flatten } from "@contrail-es/runtime";

/** Whether the details of a rejection are present, and are a value that a step can hold. */
export function isStorable(details: unknown): boolean {
  try {
    return flatten(details, () => "The details").json !== undefined;
  } catch {
    return false;
  }
}
