// Runs a subscription in memory and reaches its end: unclosed, or with `stuck`, closed on a handler and a waiter.
import { defineAggregate, inMemory } from "contrail-es";
import { z } from "zod";

const { stuck } = JSON.parse(process.argv[2]);
const Door = defineAggregate({
  name: "door",
  events: { Opened: z.object({}) },
  initial: () => ({}),
  evolve: { Opened: (state) => state },
});
const quiet = () => {};
const app = inMemory({ logger: { debug: quiet, info: quiet, warn: quiet, error: quiet } });
let begin;
const begun = new Promise((resolve) => {
  begin = resolve;
});
function Opened() {
  begin();
  return stuck && new Promise(quiet);
}
const subscription = await app.subscribe({ name: "doors", from: [Door], on: { Opened } });
const { position } = await app.store.append("door", "a", [{ type: "Opened", data: {} }], { expectedVersion: 0 });
const waiting = subscription.waitFor(position, { timeoutMs: 600_000 }).then(
  () => "reached",
  (error) => error.code,
);
await begun;
if (stuck) await Promise.all([app.close({ timeoutMs: 100 }), app.close()]);
console.log(await waiting);
