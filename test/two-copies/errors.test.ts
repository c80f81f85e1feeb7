import { runInNewContext } from "node:vm";
import { ContrailError, isContrailError } from "contrail-es";
import { expect, test, vi } from "vitest";

test("an error from another copy of the package is a ContrailError to both", async () => {
  vi.resetModules();
  const other = await import("../../packages/runtime/src/errors/contrail-error.js");
  expect(other.ContrailError).not.toBe(ContrailError);
  const theirs = new other.ContrailError("TIMEOUT", "Late.");
  expect([theirs instanceof ContrailError, isContrailError(theirs, "TIMEOUT")]).toEqual([true, true]);
  expect(isContrailError(theirs, "REJECTED")).toBe(false);
  expect(new ContrailError("CLOSED", "Closed.") instanceof other.ContrailError).toBe(true);
});

test("an error of the first release, which has only its name, is a ContrailError in any realm", () => {
  const released = runInNewContext('new (class extends Error { name = "ContrailError"; code = "REJECTED"; })()');
  expect([released instanceof ContrailError, isContrailError(released, "REJECTED")]).toEqual([true, true]);
});

test("other errors and plain data are not ContrailErrors, and a subclass keeps its own instances", () => {
  class Mine extends ContrailError {}
  const others = [Object.assign(new Error("x"), { code: "TIMEOUT" }), { name: "ContrailError", code: "TIMEOUT" }, null];
  expect(others.filter((other) => other instanceof ContrailError)).toEqual([]);
  expect(new ContrailError("CLOSED", "Closed.") instanceof Mine).toBe(false);
  expect([Mine, ContrailError].map((kind) => new Mine("CLOSED", "Closed.") instanceof kind)).toEqual([true, true]);
});
