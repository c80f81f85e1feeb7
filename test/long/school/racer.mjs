/** Runs operations until it is killed. It prints each call before it makes it, and then the answer. */
import { writeSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { connect } from "contrail-es";
import { DOCTORS, OPERATIONS } from "./domain.mjs";

const { name, unsettled, seed: firstSeed, ...options } = JSON.parse(process.argv[2]);
const PASSING = ["UNAVAILABLE", "OUTCOME_UNKNOWN", "TIMEOUT", "VERSION_CONFLICT"];
const print = (line) => writeSync(1, `${JSON.stringify(line)}\n`);
let [seed, count] = [firstSeed, 0];

function below(limit) {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed % limit;
}

async function untilAnswered(call) {
  for (; ; await setTimeout(50)) {
    try {
      return await call();
    } catch (error) {
      if (!PASSING.includes(error.code)) throw error;
    }
  }
}

const app = await untilAnswered(() => connect({ ...options, timeoutMs: 3_000 }));

async function settle(call) {
  const { id, operation, input, caller } = call;
  print({ started: call });
  try {
    const run = () => app.run(OPERATIONS[operation], input, { caller, callerId: caller, commandId: id });
    print({ id, result: (await untilAnswered(run)).result });
  } catch (error) {
    if (error.code !== "REJECTED") throw error;
    print({ id, rejected: error.reason });
  }
}

const INPUTS = {
  seat: () => `c${below(12)}`,
  move: () => `${below(12)}@example.com`,
  invoice: (id) => id,
  shift: () => DOCTORS[below(DOCTORS.length)],
};

await Promise.all(unsettled.map(settle));
await Promise.all(
  ["seat", "seat", "move", "invoice", "shift", "shift"].map(async (operation) => {
    for (; ; await setTimeout(below(20))) {
      const id = `${name}-${count++}`;
      await settle({ id, operation, input: INPUTS[operation](id), caller: `s${below(9)}` });
    }
  }),
);
