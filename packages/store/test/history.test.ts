import { Codecs } from "@contrail-es/event";
import { InFlightTracker } from "@contrail-es/runtime";
import { Commits, createStore, memoryLog } from "@contrail-es/store";
import fc from "fast-check";
import { expect, test } from "vitest";
import { linksAfter, spansOf } from "../src/commits/back-links.js";

const storeOn = (log) => createStore(new Commits(log, new Codecs()), new InFlightTracker(), 10_000);
const range = (from, to) => Array.from({ length: Math.max(0, to - from + 1) }, (_, index) => from + index);
const any = { expectedVersion: "any" };

/** A log in which aggregate a/1 has commits of these sizes, at odd sequences, with another's between them. */
async function logOf(sizes) {
  const log = memoryLog();
  const store = storeOn(log);
  let version = 0;
  for (const size of sizes) {
    const events = range(1, size).map(() => ({ type: "Counted", data: ++version }));
    await store.append("a", "1", events, any);
    await store.append("a", "2", [{ type: "Other" }], any);
  }
  return { log, version };
}

/** The same log, with each entry passed through `change` as it is read, and a count of the reads. */
function viewOf(log, change = (entry) => entry) {
  const view = {
    ...log,
    gets: 0,
    scans: 0,
    last: async (...args) => change(await log.last(...args)),
    async get(...args) {
      view.gets++;
      return change(await log.get(...args));
    },
    async *scan(...args) {
      view.scans++;
      for await (const batch of log.scan(...args)) yield batch.map(change).filter(Boolean);
    },
  };
  return view;
}

const withLinks = (entry, change) => {
  const body = JSON.parse(entry.body);
  return { ...entry, body: JSON.stringify({ ...body, links: change(body.links) }) };
};

async function read(log, fromVersion, toVersion) {
  const found = [];
  for await (const event of storeOn(log).read("a", "1", { fromVersion, toVersion })) found.push(event.data);
  return found;
}

const sizes = fc.array(fc.oneof(fc.constant(1), fc.integer({ min: 1, max: 9 })), {
  minLength: 1,
  maxLength: 600,
  size: "max",
});
const bounds = fc.array(fc.tuple(fc.nat(), fc.nat()), { minLength: 8, maxLength: 8 });

test("each commit's links name the ends of spans that cover all earlier commits", () => {
  let head = { number: 0, sequence: 0, links: [] };
  for (let number = 1; number <= 4_200; number++) {
    head = { number, sequence: number * 3, links: linksAfter(head) };
    const spans = spansOf(head);
    const ends = spans.map((span) => span.last);
    expect([...spans.map((span) => span.first), number]).toEqual([0, ...ends].map((end) => end + 1));
    expect(head.links).toEqual(ends.map((end) => end * 3));
  }
});

test("any range of versions is read exactly, and by links alone in up to 300 commits", async () => {
  await fc.assert(
    fc.asyncProperty(sizes, bounds, async (sizes, bounds) => {
      const { log, version } = await logOf(sizes);
      const view = viewOf(log);
      expect(await read(view)).toEqual(range(1, version));
      if (sizes.length <= 300) expect(view.gets).toBe(sizes.length - 1);
      for (const [a, b] of bounds) {
        const from = 1 + (a % (version + 1));
        const to = from - 1 + (b % (version + 3 - from));
        expect(await read(view, from, to)).toEqual(range(from, Math.min(to, version)));
      }
      if (sizes.length <= 300) expect(view.scans).toBe(0);
    }),
    { seed: 1, numRuns: 25, endOnFailure: true },
  );
});

test.each([256, 257, 273, 1_000])("the end of %i commits costs one lookup per commit wanted", async (count) => {
  const { log, version } = await logOf(Array(count).fill(2));
  for (const commits of [1, 2, 5, 20]) {
    const view = viewOf(log);
    expect(await read(view, version - 2 * commits + 1)).toHaveLength(2 * commits);
    expect(view.gets).toBeLessThanOrEqual(commits + 1);
  }
});

test.each([
  ["lead to another aggregate", (links) => links.map((link) => link + 1)],
  ["lead to other commits", (links) => links.map((link) => link + 2)],
  ["lead past the end", (links) => links.map((link) => link + 1e6)],
  ["are missing", () => undefined],
  ["are no numbers", (links) => links.map(String)],
])("when links %s, a scan gives the same events", async (_, change) => {
  const { log, version } = await logOf(range(1, 300).map((number) => 1 + (number % 3)));
  // Broken from the head on, and broken only where some events have already been given out.
  for (const broken of [() => true, (entry) => entry.sequence === 2 * 288 - 1]) {
    const view = viewOf(log, (entry) => (broken(entry) ? withLinks(entry, change) : entry));
    expect(await read(view)).toEqual(range(1, version));
    expect(await read(view, 100, 560)).toEqual(range(100, 560));
    expect(view.scans).toBe(2);
  }
});

test("a long history that fills much of the log is read by one scan, which misses no gap", async () => {
  const { log, version } = await logOf(Array(400).fill(1));
  const view = viewOf(log);
  expect(await read(view)).toEqual(range(1, version));
  expect([view.scans, view.gets]).toEqual([1, 0]);
  const holed = viewOf(log, (entry) => (entry.sequence === 201 ? undefined : entry));
  await expect(read(holed)).rejects.toMatchObject({ code: "CORRUPT_HISTORY" });
});

test("commits appended after one without links can be found by links again", async () => {
  const { log } = await logOf(Array(20).fill(1));
  const view = viewOf(log, (entry) => (entry.sequence === 39 ? withLinks(entry, () => undefined) : entry));
  const store = storeOn(view);
  for (const data of range(21, 40)) await store.append("a", "1", [{ type: "Counted", data }], any);
  expect(await read(view, 21)).toEqual(range(21, 40));
  expect(view.scans).toBe(0);
});

test("a missing commit is CORRUPT_HISTORY that names the version, never a shorter history", async () => {
  const { log } = await logOf(Array(40).fill(2));
  for (const number of range(1, 39)) {
    const view = viewOf(log, (entry) => (entry.sequence === 2 * number - 1 ? undefined : entry));
    const message = expect.stringContaining(`breaks at version ${2 * number - 1}:`);
    await expect(read(view)).rejects.toMatchObject({ code: "CORRUPT_HISTORY", message });
  }
});
