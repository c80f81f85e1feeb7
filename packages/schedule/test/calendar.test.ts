import fc from "fast-check";
import { expect, test } from "vitest";
import { Calendar } from "../src/calendar/calendar.js";

function runs(cron: string, timeZone: string, from: string, count: number): string[] {
  const calendar = Calendar.of({ cron, timeZone });
  let at = Date.parse(from);
  return Array.from({ length: count }, () => {
    at = calendar.next(at) as number;
    return new Date(at).toISOString().slice(5, 16);
  });
}

test("a fixed time that the clocks jump over is due once, when they jump", () => {
  expect(runs("30 2 * * *", "Europe/Berlin", "2030-03-30T00:00Z", 3)).toEqual([
    "03-30T01:30",
    "03-31T01:00",
    "04-01T00:30",
  ]);
  expect(runs("@daily", "America/Santiago", "2024-09-07T00:00Z", 3)).toEqual([
    "09-07T04:00",
    "09-08T04:00",
    "09-09T03:00",
  ]);
  expect(runs("15 2 * * *", "Australia/Lord_Howe", "2024-10-05T00:00Z", 2)).toEqual(["10-05T15:30", "10-06T15:15"]);
});

test("a fixed time is not left out when the jump ends at midnight", () => {
  const expected = ["03-30T01:30", "03-31T01:00", "04-01T00:30"];
  expect(runs("30 23 * * *", "America/Nuuk", "2024-03-29T12:00Z", 3)).toEqual(expected);
  expect(runs("0,30 23 * * *", "America/Nuuk", "2024-03-30T12:00Z", 2)).toEqual(["03-31T01:00", "04-01T00:00"]);
  expect(runs("0 0,23 * * *", "America/Nuuk", "2024-03-30T12:00Z", 2)).toEqual(["03-31T01:00", "04-01T00:00"]);
  // From the repeated hour of one change, to the gap of the next.
  expect(runs("30 23 * 3,10 6#L", "America/Nuuk", "2024-10-27T01:10Z", 1)).toEqual(["03-30T01:00"]);
});

test("a fixed time that comes twice is due once, the first time", () => {
  expect(runs("30 2,14 * * *", "Europe/Berlin", "2030-10-26T20:00Z", 2)).toEqual(["10-27T00:30", "10-27T13:30"]);
  expect(runs("30 23 * * *", "America/Nuuk", "2024-10-26T12:00Z", 2)).toEqual(["10-27T00:30", "10-28T01:30"]);
});

test.each([
  ["Europe/Berlin", "2030-03-30T22:00Z"],
  ["Europe/Berlin", "2030-10-26T22:00Z"],
  ["America/Nuuk", "2024-03-30T22:00Z"],
  ["America/Nuuk", "2024-10-26T22:00Z"],
])("an hourly schedule keeps its pace through the change in %s after %s", (zone, from) => {
  expect(runs("30 * * * *", zone, from, 6)).toEqual(runs("30 * * * *", "UTC", from, 6));
});

test("the next and the last occurrence do not depend on where the search starts", () => {
  const changes = fc.constantFrom(
    ["Europe/Berlin", "2030-03-31T01:00Z"],
    ["Europe/Berlin", "2030-10-27T01:00Z"],
    ["America/Nuuk", "2024-03-31T01:00Z"],
    ["America/Nuuk", "2024-10-27T01:00Z"],
  );
  const crons = fc.constantFrom("30 23 * * *", "0,30 2,23 * * *", "45 * * * *");
  const property = fc.property(
    changes,
    crons,
    fc.integer({ min: -7_200_000, max: 7_200_000 }),
    ([timeZone, change], cron, offset) => {
      const calendar = Calendar.of({ cron, timeZone });
      const at = Date.parse(change) + offset;
      const start = at - (cron.startsWith("45") ? 4 : 30) * 3_600_000;
      let [last, next] = [start, calendar.next(start) as number];
      while (next <= at) [last, next] = [next, calendar.next(next) as number];
      expect([calendar.last(start, at), calendar.next(at)]).toEqual([last, next]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 60 });
});
