// Runs a schedule of every second, which deposits in two accounts. With `hold`, it waits in between until a line comes.
import { once } from "node:events";
import { connect, defineAggregate } from "contrail-es";
import { z } from "zod";

const { hold, ...options } = JSON.parse(process.argv[2]);
const Money = z.object({ amount: z.number() });
const Account = defineAggregate({
  name: "account",
  events: { Deposited: Money },
  commands: { deposit: Money },
  initial: () => ({}),
  evolve: { Deposited: (state) => state },
  decide: { deposit: (_state, data) => [{ type: "Deposited", data }] },
});
const quiet = () => {};
const app = await connect({ ...options, logger: { debug: quiet, info: quiet, warn: quiet, error: quiet } });
const spec = { name: "tick", cron: "* * * * * *", missed: "all", backoff: { firstDelayMs: 50, maxDelayMs: 200 } };
await app.schedule(spec, async ({ id, dueAt, token, signal }) => {
  const amount = dueAt.getTime() / 1_000;
  const deposit = (item) => app.aggregate(Account).execute(item, "deposit", { amount }, { commandId: `${id}:${item}` });
  await deposit("a");
  console.log(JSON.stringify({ id, amount, token }));
  if (!hold) return new Promise((resolve) => setTimeout(resolve, 300)).then(() => deposit("b"));
  await once(process.stdin, "data");
  const code = await deposit("late").catch((error) => error.code);
  console.log(JSON.stringify({ code, aborted: signal.aborted }));
  process.exit();
});
await once(process.stdin.resume(), "end");
await app.close();
