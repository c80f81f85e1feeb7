/** Prints the heap that some documents take, divided by the estimate. In a test's own process, other tests' garbage would count. */
import { randomUUID } from "node:crypto";
import { DocumentSet } from "../../../dist/packages/query/index.js";

const keyedBy = (count, name) => Object.fromEntries(Array.from({ length: count }, () => [name(), true]));
const SHAPES = {
  "fixed fields": (n) => ({ teacher: randomUUID(), free: n, tags: ["a", "b"] }),
  "an object that is keyed by ids": () => ({ courses: keyedBy(20, randomUUID) }),
  "long names": () => keyedBy(2, () => randomUUID().repeat(30)),
};

function heapUsed() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

const make = SHAPES[process.argv[2]];
const before = heapUsed();
const documents = new DocumentSet([]);
for (let n = 0; n < 2_000; n++) documents.set(`k${n}`, JSON.parse(JSON.stringify(make(n))));
console.log((heapUsed() - before) / documents.bytes);
