import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { collect } from "../../../test/support/apps.js";
import { parseLine } from "../src/transfer/format/line.js";
import { textLines } from "../src/transfer/reading/text-lines.js";
import { VersionTable } from "../src/transfer/reading/version-table.js";
import { checkFile } from "./check-file.js";

const dir = mkdtempSync(join(tmpdir(), "contrail-lines-"));
afterAll(() => rmSync(dir, { recursive: true }));

const short = { aggregateType: "a", aggregateId: "1", version: 1, type: "T", time: "2026-01-01T00:00:00Z" };
const line = (fields: object = {}): string => JSON.stringify({ ...short, ...fields });
const next = (fields: object = {}): string => line({ version: 2, ...fields });
const raw = (data: string): string => `${next().slice(0, -1)},"data":${data}}`;

async function* pieces(bytes: Buffer, size: number): AsyncGenerator<Buffer> {
  for (let at = 0; at < bytes.length; at += size) yield Buffer.from(bytes.subarray(at, at + size));
}

const le = (text: string): Buffer => Buffer.from(text, "utf16le");
const encodings = { "UTF-8": (text: string) => Buffer.from(text), LE: le, BE: (text: string) => le(text).swap16() };

test.each(Object.entries(encodings))(
  "%s gives the same lines with any mark, line end and chunks",
  async (_, encode) => {
    // U+0A0D and U+0D0A have the bytes of line ends in UTF-16.
    const text = '{"a":"é😀\u0a0d\u0d0a\u2028"}';
    for (const mark of ["", "\ufeff"]) {
      for (const end of ["\n", "\r\n", "\r"]) {
        for (const size of [4, 6, 10, 1000]) {
          const bytes = encode(mark + [`${text} \t`, "", "  ", text].join(end));
          expect(await collect(textLines(pieces(bytes, size), 100))).toMatchObject([
            { number: 1, text },
            { number: 4, text },
          ]);
        }
      }
    }
  },
);

test("a line that never ends is refused as soon as it passes the limit", async () => {
  let read = 0;
  async function* endless(): AsyncGenerator<Buffer> {
    for (; ; read++) yield Buffer.alloc(100, "x");
  }
  await expect(collect(textLines(endless(), 1000))).rejects.toThrow(/^Line 1: .*limit of 1000/);
  expect(read).toBe(10);
});

test.each<[string, string | Buffer, RegExp]>([
  ["a line cut short", next().slice(0, -9), /not valid JSON.*cut short/],
  ["an array", "[", /starts a JSON array/],
  ["a comment", "// note", /Remove any comment/],
  ["NaN", raw("NaN"), /no NaN/],
  ["Latin-1", Buffer.from(next({ data: "é" }), "latin1"), /not valid UTF-8/],
  ["a misspelt field", next({ metdata: {} }), /"metdata", which is none of/],
  ["a field named like a prototype's", next({ constructor: 1 }), /"constructor", which is none of/],
  ["a newer format", next({ format: 2, novel: 1 }), /format 2.*Upgrade/],
  ["no time", next({ time: undefined }), /has no time/],
  ["a time with no zone", next({ time: "2026-01-01T00:00:00" }), /with a zone/],
  ["30 February", next({ time: "2026-02-30T00:00:00Z" }), /real ISO 8601/],
  ["an id that is no UUID", next({ id: "7" }), /UUID/],
  ["sealed with no id", next({ sealed: {} }), /sealed is bound/],
  ["a malformed sealed", next({ id: "0190a000-0000-7000-8000-000000000000", sealed: [{}] }), /sealed must be/],
  ["a trace that is no text", next({ traceparent: 1 }), /traceparent must be a JSON string/],
  ["a type table that does not fit", next({ data: { a: "x" }, types: [[["data", "a"], "date"]] }), /does not fit/],
  ["codec data that is no base64", next({ codec: "c", data: "?" }), /base64/],
  ["a number that would be rounded", raw("9007199254740993"), /would be changed/],
  ["a number that would be null", raw("1e999"), /would be changed/],
  ["deep nesting", raw("[".repeat(5000) + "]".repeat(5000)), /nests more/],
  ["a gap", next({ version: 3 }), /follows version 1, and must be 2/],
  ["a repeat", line(), /follows version 1, and must be 2/],
  ["a late start", next({ aggregateId: "2" }), /starts here at version 2/],
  ["a large event", next({ data: "x".repeat(3000) }), /The event takes \d+ bytes/],
  ["half a commit", next({ commitContinues: true }), /file ends there/],
  ["a split commit", `${next({ commitContinues: true })}\n${line({ aggregateId: "2" })}`, /another aggregate/],
])("%s is named by its line", async (_, bad, message) => {
  const path = join(dir, "bad.jsonl");
  writeFileSync(path, Buffer.concat([Buffer.from(`${line()}\r\n\r\n`), Buffer.from(bad)]));
  const checking = checkFile(path, { maxBodyBytes: 5000, emptyLog: true });
  await expect(checking).rejects.toThrow(/^Line 3: /);
  await expect(checking).rejects.toThrow(message);
});

test("what is no regular file is refused with the way out", async () => {
  await expect(checkFile("-")).rejects.toThrow(/save it to a file first/);
  await expect(checkFile(dir)).rejects.toThrow(/is a folder/);
  await expect(checkFile(join(dir, "absent"))).rejects.toThrow(/no such file/);
});

test("a short line gets a time in UTC, and an id that depends on nothing but the line", () => {
  const { event } = parseLine(line({ time: "2026-01-01 01:00:00.123456+01" }));
  expect(JSON.parse(event.text).time).toBe("2026-01-01T00:00:00.123456Z");
  expect(event.id).not.toBe(parseLine(line()).event.id);
  expect(parseLine(line()).event.id).toBe("9a6f6559-c6a7-88c8-8d6f-67b1e8fe544d");
});

test("the table of versions forgets nothing as it grows", () => {
  const table = new VersionTable();
  const numbers = Array.from({ length: 5000 }, (_, index) => 2 ** 40 + index);
  expect(numbers.filter((number) => table.swap(`${number}`, number) !== 0)).toEqual([]);
  expect(numbers.map((number) => table.swap(`${number}`, 1))).toEqual(numbers);
});

test("a time in UTC is taken only on a day that the calendar has, and at a time that the day has", () => {
  const isTaken = (time: string): boolean => {
    try {
      return JSON.parse(parseLine(line({ time })).event.text).time === time;
    } catch {
      return false;
    }
  };
  const twoDigits = (count: number) => Array.from({ length: count }, (_, index) => `${index}`.padStart(2, "0"));
  const days = twoDigits(14).flatMap((month) => twoDigits(33).map((day) => `${month}-${day}`));
  expect([2024, 2026].map((year) => days.filter((day) => isTaken(`${year}-${day}T23:59:59Z`)).length)).toEqual([
    366, 365,
  ]);
  expect(["24:00:00", "00:60:00", "00:00:60"].filter((clock) => isTaken(`2026-01-01T${clock}Z`))).toEqual([]);
});
