import { escapeToken, unescapeToken } from "@contrail-es/connection";
import { parsePosition, positionAfter, positionAt, START } from "@contrail-es/event";
import fc from "fast-check";
import { expect } from "vitest";
import { matchRoute } from "../../packages/http/src/routes/match-route.js";
import { inherited, text } from "./inputs.js";
import { attempt, type Property } from "./property.js";

const tokenPart = fc.constantFrom(..."= A . =2E =2e =41 =ED =A0 =BD =B8 =80 =C3 =A9 =EF=BB=BF =FF".split(" "));
const place = fc.record({
  sequence: fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max: Number.MAX_SAFE_INTEGER - 1 })),
  index: fc.nat(0xfffe),
});
const positionOf = ({ sequence, index }) => positionAt(sequence, index);
const nearPosition = fc
  .tuple(place.map(positionOf), fc.nat(19), fc.nat(1), fc.constantFrom("", ..."0fF-+ x\n"))
  .map(([position, at, cut, put]) => position.slice(0, at) + put + position.slice(at + cut));
const segment = fc.oneof(fc.string({ unit: "binary", minLength: 1 }), inherited, fc.constantFrom("events", "a/b", "%"));
const words = fc.constantFrom("aggregates", "views", "events", "openapi.json", "", "..", "%", "%2F", "%ED%A0%80");
const path = fc
  .array(fc.oneof({ weight: 3, arbitrary: words }, text), { maxLength: 5 })
  .map((steps) => steps.join("/"));

export const names: Property[] = [
  {
    name: "any string becomes one token that subjects and keys allow, and comes back",
    runs: 1_000,
    holds: fc.property(text, (value) => {
      expect(escapeToken(value)).toMatch(/^[\w=-]+$/);
      expect(unescapeToken(escapeToken(value))).toBe(value);
    }),
  },
  {
    name: "no two tokens stand for the same string",
    runs: 1_000,
    holds: fc.property(fc.oneof(text, fc.string({ unit: tokenPart, maxLength: 7 })), (token) => {
      const value = unescapeToken(token);
      return value === undefined || escapeToken(value) === token;
    }),
  },
  {
    name: "positions sort as strings in log order, and come apart again",
    runs: 100,
    holds: fc.property(fc.array(place), (places) => {
      const inLogOrder = places.toSorted((a, b) => a.sequence - b.sequence || a.index - b.index);
      const sorted = places.map(positionOf).sort();
      expect(sorted.map((position) => parsePosition(position))).toEqual(inLogOrder);
      expect(sorted.map(encodeURIComponent)).toEqual(sorted);
    }),
  },
  {
    name: "the position after a commit lies between its events and those of the next",
    runs: 100,
    holds: fc.property(place, (at) => {
      const ordered = [START, positionOf(at), positionAfter(at.sequence), positionAt(at.sequence + 1, 0)];
      expect([...new Set(ordered)].sort()).toEqual(ordered);
    }),
  },
  {
    name: "anything is either exactly one position, or refused as invalid",
    runs: 500,
    holds: fc.property(fc.oneof(nearPosition, fc.anything({ withBigInt: true, withNullPrototype: true })), (given) => {
      const { value, error } = attempt(() => parsePosition(given));
      if (value) expect(positionOf(value)).toBe(given);
      else expect(error.code).toBe("INVALID_INPUT");
    }),
  },
  {
    name: "any names survive their HTTP route",
    runs: 200,
    holds: fc.property(segment, segment, segment, (a, b, c) => {
      const target = (method, ...steps) =>
        matchRoute(method, `/api/${steps.map(encodeURIComponent).join("/")}`, "/api").target;
      expect(target("POST", "aggregates", a, b, c)).toEqual({ kind: "command", type: a, id: b, command: c });
      expect(target("GET", "aggregates", a, b)).toEqual({ kind: "state", type: a, id: b });
      expect(target("GET", "aggregates", a, b, "events")).toEqual({ kind: "history", type: a, id: b });
      expect(target("GET", "views", a, b)).toEqual({ kind: "document", view: a, key: b });
      expect(target("HEAD", "events", a)).toEqual({ kind: "event", eventId: a });
    }),
  },
  {
    name: "any path is unknown or spells its route, and only a POST is a command",
    runs: 1_000,
    holds: fc.property(fc.constantFrom("GET", "HEAD", "POST", "PUT"), path, (method, path) => {
      const { target, template } = matchRoute(method, `/api/${path}`, "/api");
      if (target.kind === "unknown") return template === undefined;
      expect(target.kind === "command" ? ["POST"] : ["GET", "HEAD"]).toContain(method);
      const steps = template.split("/").map((step) => (step.startsWith("{") ? target[step.slice(1, -1)] : step));
      expect(steps).toEqual(`/api/${path}`.split("/").map(decodeURIComponent));
    }),
  },
];
