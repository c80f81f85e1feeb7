import { checkName, invalidInput, MAX_SCHEMA_NAME_BYTES } from "@contrail-es/runtime";

/** Refuses a name that could not stand for an operation or a query in a URL's path. */
export function checkDefinitionName(what: string, name: unknown): void {
  checkName(what, name, MAX_SCHEMA_NAME_BYTES);
  // A URL drops these segments, even if they are percent-encoded.
  if (name === "." || name === "..") throw invalidInput(what, "fit for a URL's path", name);
}
