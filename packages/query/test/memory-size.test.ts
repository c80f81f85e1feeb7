import { randomUUID } from "node:crypto";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { DocumentSet } from "../src/index.js";

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

function heapUsed() {
  collectGarbage();
  return process.memoryUsage().heapUsed;
}

const keyedBy = (count, name) => Object.fromEntries(Array.from({ length: count }, () => [name(), true]));

test.each([
  ["fixed fields", (n) => ({ teacher: randomUUID(), free: n, tags: ["a", "b"] })],
  ["an object that is keyed by ids", () => ({ courses: keyedBy(20, randomUUID) })],
  ["long names", () => keyedBy(2, () => randomUUID().repeat(30))],
])("the estimate of memory is near the heap that documents with %s take", (_, make) => {
  const before = heapUsed();
  const documents = new DocumentSet([]);
  for (let n = 0; n < 2_000; n++) documents.set(`k${n}`, JSON.parse(JSON.stringify(make(n))));
  const ratio = (heapUsed() - before) / documents.bytes;
  expect(ratio).toBeLessThan(1.5);
  expect(ratio).toBeGreaterThan(0.4);
});
