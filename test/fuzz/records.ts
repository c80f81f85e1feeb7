import { decodeRecord } from "@contrail-es/runtime";
import fc from "fast-check";
import { expect } from "vitest";
import { decodeDocument, encodeDocument } from "../../packages/kv-views/src/document-format.js";
import { text } from "./inputs.js";
import { attempt, type Property } from "./property.js";

const tricky = fc.oneof(text, fc.constant(',"value":'));
const document = fc.record({
  key: tricky,
  json: fc.option(fc.json(), { nil: undefined }),
  notes: fc.option(tricky, { nil: undefined }),
  position: fc.constant("p"),
  revision: fc.constant(1),
});
const documentIn = (value) => decodeDocument({ key: ["view", "1"], value, revision: 1 });

export const records: Property[] = [
  {
    name: "any document comes back from its record as it went in",
    runs: 200,
    holds: fc.property(document, (stored) => void expect(documentIn(encodeDocument(stored))).toEqual(stored)),
  },
  {
    name: "a record of a newer format says to upgrade, whatever else it holds",
    runs: 200,
    holds: fc.property(fc.dictionary(fc.constantFrom("key", "value", "more"), fc.jsonValue()), (fields) => {
      const text = JSON.stringify({ format: 2, inner: { key: "k", ...fields }, ...fields });
      for (const read of [() => decodeRecord(text, "It"), () => documentIn(text)]) {
        expect(attempt(read).error).toMatchObject({
          code: "UNSUPPORTED_FORMAT",
          message: expect.stringMatching(/Upgrade/),
        });
      }
    }),
  },
];
