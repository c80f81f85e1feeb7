import { Codecs, positionAfter } from "@contrail-es/event";
import { Commits, memoryLog, parseCommit } from "@contrail-es/store";
import { expect, test } from "vitest";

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
  return parsed.events.map((_, index) => commits.recordedEvent(parsed, index));
}

test("fields that this version does not know are ignored", () => {
  const extended = { ...commit, future: 1, events: [{ ...event, future: 2 }] };
  expect(decode(JSON.stringify(extended))).toStrictEqual(decode(JSON.stringify(commit)));
});

test("a higher format is refused, whatever its shape", () => {
  const expected = { code: "UNSUPPORTED_FORMAT", position: positionAfter(7) };
  expect(() => decode('{"format":2}')).toThrow(expect.objectContaining(expected));
});
