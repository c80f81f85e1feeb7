// Makes random transfers until it is killed. It prints each before it starts and once it has ended, as JSON lines.
import { writeSync } from "node:fs";
import { connect, defineAggregate, reject } from "contrail-es";
import { z } from "zod";

const { name, accounts, unsettled, seed, ...options } = JSON.parse(process.argv[2]);
const Money = z.object({ amount: z.number().positive() });
const Account = defineAggregate({
  name: "account",
  events: { Deposited: Money, Withdrawn: Money },
  commands: { deposit: Money, withdraw: Money },
  initial: () => ({ balance: 0 }),
  evolve: {
    Deposited: ({ balance }, { data }) => ({ balance: balance + data.amount }),
    Withdrawn: ({ balance }, { data }) => ({ balance: balance - data.amount }),
  },
  decide: {
    deposit: (_state, data) => [{ type: "Deposited", data }],
    withdraw: ({ balance }, data) => (data.amount > balance ? reject("no-funds") : [{ type: "Withdrawn", data }]),
  },
});

let state = seed;
function below(limit) {
  state = (state * 48_271) % 2_147_483_647;
  return state % limit;
}

const quiet = () => {};
const report = (line) => writeSync(1, `${JSON.stringify(line)}\n`);
const logger = { debug: quiet, info: quiet, warn: quiet, error: quiet };
const app = await connect({ ...options, logger, timeoutMs: 60_000 });

async function settle(order) {
  const { id, from, to, amount } = order;
  report({ started: order });
  const move = async (tx) => {
    // The deposit goes first, so that a rejection has something to undo.
    await tx.execute(Account, to, "deposit", { amount });
    return (await tx.execute(Account, from, "withdraw", { amount })).state.balance;
  };
  for (;;) {
    try {
      return report({ id, left: await app.transaction(move, { commandId: id, timeoutMs: 3_000 }) });
    } catch (error) {
      if (error.code === "REJECTED") return report({ id, rejected: true });
      if (!["OUTCOME_UNKNOWN", "UNAVAILABLE", "TIMEOUT", "VERSION_CONFLICT"].includes(error.code)) throw error;
      report({ retried: error.code });
    }
  }
}

let count = 0;
function nextOrder() {
  const from = below(accounts);
  const to = (from + 1 + below(accounts - 1)) % accounts;
  return { id: `${name}-${count++}`, from: `${from}`, to: `${to}`, amount: 1 + below(80) };
}

await Promise.all(
  Array.from({ length: 4 }, async () => {
    for (;;) await settle(unsettled.pop() ?? nextOrder());
  }),
);
