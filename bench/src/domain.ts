import { type App, connect, defineActor, defineAggregate } from "contrail-es";
import { z } from "zod";
import { type Environment, freshName } from "./benchmark.js";

export const Deposit = z.object({ amount: z.number().positive(), note: z.string() });

/** With its id, type and time, an event with this data takes about 180 bytes. */
export const DEPOSIT = { amount: 1, note: "Paid in at the counter, by cash, with no fee due" };

export const Account = defineAggregate({
  name: "account",
  events: { Deposited: Deposit },
  commands: { deposit: Deposit },
  initial: () => ({ balance: 0 }),
  evolve: { Deposited: (state, { data }) => ({ balance: state.balance + data.amount }) },
  decide: { deposit: (_state, data) => [{ type: "Deposited", data }] },
});

export const Counter = defineActor({
  name: "counter",
  messages: { add: Deposit, total: z.undefined() },
  initial: () => ({ total: 0 }),
  on: {
    add: ({ state }, { amount }) => {
      state.total += amount;
      return state.total;
    },
    total: ({ state }) => state.total,
  },
});

/** An app with default settings, in a new namespace unless one is given. */
export function openApp({ servers, replicas }: Environment, namespace: string = freshName()): Promise<App> {
  return connect({ servers, replicas, namespace });
}
