import { deepStrictEqual } from "node:assert";
import { Codecs } from "@contrail-es/event";
import { Commits, memoryLog, NO_HEAD, NO_KEYS, parseCommit, STORED_EVENT_FIELDS } from "@contrail-es/store";
import fc from "fast-check";
import { expect } from "vitest";
import { nextCommit } from "../../packages/store/src/commits/commit.js";
import { damaged, key, storable, text } from "./inputs.js";
import { attempt, type Property } from "./property.js";

const codec = {
  name: "text",
  encode: (data) => Buffer.from(JSON.stringify(data)),
  decode: (bytes) => JSON.parse(Buffer.from(bytes).toString()),
};
const plain = new Commits(memoryLog(), new Codecs(undefined, [codec]));
const coded = new Commits(memoryLog(), new Codecs(codec));

const event = fc.record(
  {
    id: fc.uuid(),
    type: text.map((type) => `T${type.toWellFormed()}`),
    time: fc.date({ noInvalidDate: true }),
    data: storable,
    metadata: fc.array(fc.tuple(key, storable), { maxLength: 2 }).map(Object.fromEntries),
    schemaVersion: fc.integer({ min: 1, max: 3 }),
    commandId: fc.constant("c"),
  },
  { requiredKeys: ["id", "type", "time"], noNullPrototype: true },
);
const written = fc.tuple(fc.array(event, { minLength: 1, maxLength: 2 }), fc.boolean());
const bodyOf = ([events, withCodec]) => nextCommit(NO_HEAD, (withCodec ? coded : plain).encode(events, {})).body;

/** The bodies of commits, as Contrail writes them. */
export const bodies = written.map(bodyOf);

/** The events in the body of a commit. */
export function decode(body) {
  const commit = parseCommit({ sequence: 7, aggregateType: "a", aggregateId: "1", body });
  commit.keys = NO_KEYS;
  return commit.events.map((_, index) => plain.recordedEvent(commit, index));
}

/** Fails unless an event is all that its type promises. */
export function checkEvent({ id, type, correlationId, causationId, commandId = "", time, metadata, version }) {
  for (const text of [id, type, correlationId, causationId, commandId]) expect(text).toBeTypeOf("string");
  expect(time.getTime()).not.toBeNaN();
  expect(version).toBeGreaterThan(0);
  expect(Object.getPrototypeOf(metadata)).toBe(Object.prototype);
}

export const commits: Property[] = [
  {
    name: "any events come back from their commit as they went in",
    runs: 150,
    holds: fc.property(written, (commit) => {
      const content = ({ id, type, time, data, metadata = {}, schemaVersion = 1, commandId }) => ({
        id,
        type,
        time,
        data,
        metadata,
        schemaVersion,
        commandId,
      });
      deepStrictEqual(decode(bodyOf(commit)).map(content), commit[0].map(content));
    }),
  },
  {
    name: "a damaged commit gives well-formed events, or a named error with a position",
    runs: 800,
    holds: fc.property(damaged(bodies, [...Object.keys(STORED_EVENT_FIELDS), "__proto__"]), (body) => {
      const { value: events, error } = attempt(() => decode(body));
      if (events) return events.forEach(checkEvent);
      expect(error.code, error.message).toMatch(/^(CORRUPT_HISTORY|UNSUPPORTED_FORMAT)$/);
      expect(error.position).toBeTypeOf("string");
    }),
  },
];
