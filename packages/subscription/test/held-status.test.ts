import { positionAfter } from "@contrail-es/event";
import { expect, test } from "vitest";
import { Reporter } from "../src/status/reporter.js";
import { StatusReader } from "../src/status/status-reader.js";

const position = positionAfter(10);

/** The report of the claim with token 1, which has stored 10 commits and holds 80 more. */
async function heldReport() {
  let stored = "";
  const put = async (_key, text) => {
    stored = text;
  };
  const destination = { bucket: { put }, key: [], onUnstored() {} };
  const reporter = new Reporter(destination as never, { position, blocked: false }, true, () => true);
  reporter.holds(positionAfter(90), 1);
  await reporter.flush();
  return JSON.parse(stored);
}

// The released version keeps the fields of a report that it does not know, when it takes a partition over.
test.each([
  [1, 10],
  [2, 90],
])("what a report says is held counts only for the claim that holds it (token %i)", async (token, lag) => {
  const statuses = new StatusReader(
    "trail@1",
    { read: async () => ({ kind: "view", partitions: 1 }), leaseFailure: async () => undefined } as never,
    { position: async () => position } as never,
    { read: heldReport } as never,
    { currentHolder: async () => ({ owner: "other", token }) } as never,
    { lastSequence: async () => 100 } as never,
  );
  expect(await statuses.read({ timeoutMs: 1_000 })).toMatchObject({ state: "running", position, lag });
});
