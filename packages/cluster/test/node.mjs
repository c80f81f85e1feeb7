// A node that stands for election, and closes twice when its input ends. Its actor never answers.
import { once } from "node:events";
import { connect, defineActor, defineAggregate } from "contrail-es";
import { z } from "zod";

const { nodeId, ...options } = JSON.parse(process.argv[2]);
const quiet = () => {};
const Journal = defineAggregate({
  name: "journal",
  events: { Noted: z.any() },
  commands: { count: z.number() },
  initial: () => ({ count: 0 }),
  evolve: { Noted: ({ count }) => ({ count: count + 1 }) },
  decide: { count: (_state, data) => [{ type: "Noted", data }] },
});
function work() {
  console.log("stuck");
  return new Promise(quiet);
}
const Worker = defineActor({ name: "worker", messages: { work: z.any() }, initial: () => ({}), on: { work } });

const logger = { debug: quiet, info: quiet, warn: quiet, error: quiet };
const app = await connect({ ...options, logger, timeoutMs: 600_000 });
await app.cluster.elect("chief", ({ token }) => console.log(`token ${token}`));
await app.cluster.join({ nodeId, hosts: [Journal, Worker] });
console.log("joined");
await once(process.stdin.resume(), "end");
await Promise.all([app.close({ timeoutMs: 300 }), app.close()]);
console.log("closed");
