import { isContrailError } from "@contrail-es/runtime";
import { NO_HEAD, parseCommit, STORED_EVENT_FIELDS } from "@contrail-es/store";
import fc from "fast-check";
import { expect } from "vitest";
import { formatLine, parseLine } from "../../packages/cli/src/transfer/format/line.js";
import { nextCommit } from "../../packages/store/src/commits/commit.js";
import { bodies, checkEvent, decode } from "./commits.js";
import { damaged } from "./inputs.js";
import { attempt, type Property } from "./property.js";

const commitIn = (body) => parseCommit({ sequence: 1, aggregateType: "a", aggregateId: "1", body });
const exported = bodies.map((body) => formatLine(commitIn(body), 0));
const short = fc.constant(
  '{"aggregateType":"a","aggregateId":"1","version":1,"type":"T","time":"2026-01-01T00:00:00Z"}',
);
const fields = [...Object.keys(STORED_EVENT_FIELDS), "format", "commitContinues", "__proto__"];

export const lines: Property[] = [
  {
    name: "any event is imported from its exported line byte for byte",
    runs: 150,
    holds: fc.property(bodies, (body) => {
      const commit = commitIn(body);
      const events = commit.events.map((_, index) => parseLine(formatLine(commit, index)).event);
      expect(nextCommit(NO_HEAD, events).body).toBe(body);
    }),
  },
  {
    name: "any line is refused with a named error, or is an event that loads and exports again",
    runs: 800,
    holds: fc.property(fc.oneof(fc.string(), damaged(exported, fields), damaged(short, fields)), (text) => {
      const { value: line, error } = attempt(() => parseLine(text));
      if (!line) return void expect(isContrailError(error), error.message).toBe(true);
      const { body } = nextCommit(NO_HEAD, [line.event]);
      expect(parseLine(formatLine(commitIn(body), 0)).event.text).toBe(line.event.text);
      // An import has no codecs, so it cannot see into their bytes.
      if (JSON.parse(line.event.text).codec === undefined) decode(body).forEach(checkEvent);
    }),
  },
];
