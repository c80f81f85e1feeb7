import { ContrailError } from "@contrail-es/runtime";
import { expect, test } from "vitest";
import { causedBy, noteWrite, originOf } from "../src/index.js";

const cause = { correlationId: "order-1", id: "event-7" };

test("a write inside a handler takes the ids that its caller left out from the handler's cause", async () => {
  const origins = await causedBy(cause, async () => {
    await undefined;
    return [originOf({}), originOf({ correlationId: "own" })];
  });
  expect(origins).toEqual([
    { correlationId: "order-1", causationId: "event-7" },
    { correlationId: "own", causationId: "event-7" },
  ]);
  expect(originOf({})).toEqual({});
});

test.each([
  ["stored something", () => Promise.resolve(1), true],
  ["stored nothing", () => Promise.resolve(0), false],
  ["has an unknown outcome", () => Promise.reject(new ContrailError("OUTCOME_UNKNOWN", "Lost.")), true],
  ["was never sent", () => Promise.reject(new ContrailError("UNAVAILABLE", "Down.")), false],
])("a handler's effects record a write that %s", async (_, write, mayHaveStored) => {
  const effects = { mayHaveStored: false };
  await causedBy({ effects }, () => noteWrite(write(), (count) => count > 0)).catch(() => {});
  expect(effects).toEqual({ mayHaveStored });
});
