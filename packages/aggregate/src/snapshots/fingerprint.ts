import { createHash } from "node:crypto";
import { isPromise, serialize } from "@contrail-es/runtime";
import type { CompiledAggregate } from "../definition/compiled-aggregate.js";

/** A hash of the code that builds an aggregate's state. It cannot cover the functions that this code calls. */
export function fingerprintOf(compiled: CompiledAggregate): string {
  const events = [...compiled.events]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([type, { evolve, upcast }]) => [type, String(evolve), upcast.map(String)]);
  const always = [String(compiled.makeInitial), initialValue(compiled), events, compiled.ignoresUnknown];
  const code = JSON.stringify(compiled.retired ? [...always, compiled.retired.code()] : always);
  return `${compiled.snapshotVersion}-${createHash("sha256").update(code).digest("hex").slice(0, 16)}`;
}

// `initial` may only name a constant, so its value counts as well as its text.
function initialValue(compiled: CompiledAggregate): string | null {
  try {
    const state = compiled.makeInitial();
    // An asynchronous `initial` is refused when it is used, and must not end the process here.
    if (isPromise(state)) state.then(undefined, () => {});
    return serialize(state, "The initial state");
  } catch {
    return null;
  }
}
