import fc from "fast-check";
import { expect, test } from "vitest";
import { Codecs, Commits, memoryLog, parseCommit, positionAfter } from "../src/index.js";

const commits = new Commits(memoryLog(), new Codecs());
const event = {
  id: "0190a000-0000-7000-8000-000000000000",
  type: "Noted",
  time: "2024-01-01T00:00:00.000Z",
  data: { count: "1" },
  types: [[["data", "count"], "bigint"]],
};
const commit = { format: 1, number: 2, version: 2, links: [1], events: [event] };

function decode(body) {
  const parsed = parseCommit({ sequence: 7, aggregateType: "a", aggregateId: "1", body });
  return parsed.events.map((_, index) => commits.recorded(parsed, index));
}

test("a damaged commit gives well-formed events, or a named error with a position", () => {
  const text = JSON.stringify(commit);
  const junk = fc.oneof(fc.constantFrom(undefined, null, 0, -1, 1.5, "", [], {}, [null]), fc.jsonValue());
  const fields = [...Object.keys(event), "schemaVersion", "codec", "metadata", "correlationId", "commandId"];
  const damaged = fc.oneof(
    fc.json(),
    fc.tuple(fc.nat(text.length), fc.string()).map(([at, put]) => text.slice(0, at) + put + text.slice(at + 1)),
    fc
      .tuple(fc.constantFrom(...Object.keys(commit)), junk)
      .map(([field, value]) => JSON.stringify({ ...commit, [field]: value })),
    fc
      .tuple(fc.constantFrom(...fields), junk)
      .map(([field, value]) => JSON.stringify({ ...commit, events: [{ ...event, causationId: "c", [field]: value }] })),
  );
  fc.assert(
    fc.property(damaged, (body) => {
      let events = [];
      try {
        events = decode(body);
      } catch (error) {
        expect(["CORRUPT_HISTORY", "UNSUPPORTED_FORMAT"]).toContain(error.code);
        expect(error.position).toBeTypeOf("string");
      }
      for (const { id, type, correlationId, causationId, commandId = "", time, metadata } of events) {
        for (const text of [id, type, correlationId, causationId, commandId]) expect(text).toBeTypeOf("string");
        expect(time.getTime()).not.toBeNaN();
        expect(Object.getPrototypeOf(metadata)).toBe(Object.prototype);
      }
    }),
    { seed: 1, numRuns: 2_000 },
  );
});

test("fields that this version does not know are ignored", () => {
  const extended = { ...commit, future: 1, events: [{ ...event, future: 2 }] };
  expect(decode(JSON.stringify(extended))).toStrictEqual(decode(JSON.stringify(commit)));
});

test("a higher format is refused, whatever its shape", () => {
  const expected = { code: "UNSUPPORTED_FORMAT", position: positionAfter(7) };
  expect(() => decode('{"format":2}')).toThrow(expect.objectContaining(expected));
});
