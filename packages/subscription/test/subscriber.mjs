// Prints each deposit that it handles. It fails on `failOn`, and on `holdOn` waits until it is told to give up.
import { once } from "node:events";
import { connect, defineAggregate } from "contrail-es";
import { z } from "zod";

const { failOn, holdOn, ...options } = JSON.parse(process.argv[2]);
const Money = z.object({ amount: z.number() });
const Account = defineAggregate({
  name: "account",
  events: { Deposited: Money },
  initial: () => ({}),
  evolve: { Deposited: (state) => state },
});
const quiet = () => {};
const app = await connect({ ...options, logger: { debug: quiet, info: quiet, warn: quiet, error: quiet } });
await app.subscribe({
  name: "audit",
  from: [Account],
  on: {
    async Deposited({ data: { amount } }, { signal }) {
      if (amount === failOn) throw new Error(`cannot take ${amount}`);
      console.log(amount);
      if (amount !== holdOn) return;
      await once(signal, "abort");
      console.log("aborted");
    },
  },
});
await once(process.stdin.resume(), "end");
await app.close();
