import { Codecs } from "@contrail-es/event";
import { InFlightTracker } from "@contrail-es/runtime";
import { Commits, createStore, linksAfter, memoryLog } from "@contrail-es/store";
import fc from "fast-check";
import { expect } from "vitest";
import { spansOf } from "../../packages/store/src/commits/back-links.js";
import type { Property } from "./property.js";

const storeOn = (log) => createStore(new Commits(log, new Codecs()), new InFlightTracker(), 10_000);
const range = (from, to) => Array.from({ length: Math.max(0, to - from + 1) }, (_, index) => from + index);

// Links change shape at the powers of 16.
const number = fc.oneof(
  fc.integer({ min: 1, max: 2 ** 52 }),
  fc
    .tuple(fc.nat(12), fc.integer({ min: 1, max: 15 }), fc.nat(1))
    .map(([power, times, more]) => times * 16 ** power + more),
);
const history = fc.array(fc.integer({ min: 1, max: 3 }), { minLength: 1, maxLength: 300, size: "max" });
const wrongLinks = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.oneof(fc.integer({ min: -1, max: 700 }), fc.jsonValue())));

export const links: Property[] = [
  {
    name: "the links of any commit cover all before it, and give those of the next",
    runs: 200,
    holds: fc.property(number, (number) => {
      const endsBefore = (number) => spansOf({ number, links: [] }).map(({ last }) => last);
      const ends = endsBefore(number);
      const starts = spansOf({ number, links: [] }).map(({ first }) => first);
      expect([...starts, number]).toEqual([0, ...ends].map((end) => end + 1));
      expect(linksAfter({ number, sequence: number, links: ends })).toEqual(endsBefore(number + 1));
    }),
  },
  {
    name: "whatever its links say, a history is read exactly or, if a commit is gone, not at all",
    runs: 15,
    holds: fc.asyncProperty(
      history,
      wrongLinks,
      fc.nat(),
      fc.nat(),
      fc.option(fc.nat(), { freq: 3 }),
      async (sizes, wrong, a, b, lose) => {
        const log = memoryLog();
        const writer = storeOn(log);
        const versions = [];
        let version = 0;
        for (const size of sizes) {
          versions.push(range(version + 1, version + size));
          version += size;
          const events = versions.at(-1).map((data) => ({ type: "Counted", data }));
          // The commits of "1" are at the odd sequences.
          for (const id of ["1", "2"]) await writer.append("a", id, events, { expectedVersion: "any" });
        }
        const lost = lose === null || sizes.length === 1 ? undefined : lose % (sizes.length - 1);
        const change = (entry) => {
          if (!entry || entry.sequence === lost * 2 + 1) return undefined;
          const body = JSON.parse(entry.body);
          for (const [commit, link, value] of wrong) {
            if (body.number === sizes.length - (commit % sizes.length))
              body.links[link % (body.links.length + 1)] = value;
          }
          return { ...entry, body: JSON.stringify(body) };
        };
        const reader = storeOn({
          ...log,
          last: async (...args) => change(await log.last(...args)),
          get: async (...args) => change(await log.get(...args)),
          async *scan(...args) {
            for await (const batch of log.scan(...args)) yield batch.map(change).filter(Boolean);
          },
        });
        const [fromVersion, toVersion] = [1 + (a % version), 1 + (b % version)].sort((x, y) => x - y);
        const wanted = range(fromVersion, toVersion);
        const found = [];
        const reading = (async () => {
          for await (const { data } of reader.read("a", "1", { fromVersion, toVersion })) found.push(data);
        })();
        if (versions[lost]?.some((one) => wanted.includes(one))) {
          await expect(reading).rejects.toMatchObject({ code: "CORRUPT_HISTORY" });
          expect(found).toEqual(wanted.slice(0, found.length));
        } else {
          await reading;
          expect(found).toEqual(wanted);
        }
      },
    ),
  },
];
