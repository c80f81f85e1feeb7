// Runs the courier, and prints each attempt. The input says how the attempt goes. Closing stdin lets those that wait return.
import { once } from "node:events";
import { writeSync } from "node:fs";
import { connect, reject } from "contrail-es";
import { courier } from "./courier.mjs";

const { activity, ...options } = JSON.parse(process.argv[2]);
const quiet = () => {};
const released = once(process.stdin.resume(), "end");

async function run(input, { idempotencyKey, attempt }) {
  writeSync(1, `${JSON.stringify({ input, idempotencyKey, attempt })}\n`);
  if (input.includes("crash")) process.kill(process.pid, "SIGKILL");
  if (input.includes("refuse")) throw reject("refused", { input });
  if (input.includes("wait")) await released;
  return `first: ${input}`;
}

const app = await connect({ ...options, logger: { debug: quiet, info: quiet, warn: quiet, error: quiet } });
await app.workflow(courier({ ...activity, run }));
await released;
// The results reach the workflow before it is told to stop.
await new Promise(setImmediate);
await app.close();
