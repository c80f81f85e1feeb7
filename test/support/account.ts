import { defineAggregate, reject } from "contrail-es";
import { z } from "zod";

export const Money = z.object({ amount: z.number().positive() });

/** The aggregate that most tests use. */
export const Account = defineAggregate({
  name: "account",
  events: { Deposited: Money, Withdrawn: Money },
  commands: { deposit: Money, withdraw: Money },
  initial: () => ({ balance: 0 }),
  evolve: {
    Deposited: (state, { data }) => ({ balance: state.balance + data.amount }),
    Withdrawn: (state, { data }) => ({ balance: state.balance - data.amount }),
  },
  decide: {
    deposit: (_state, { amount }) => [{ type: "Deposited", data: { amount } }],
    withdraw: (state, { amount }) =>
      amount > state.balance ? reject("insufficient-funds") : [{ type: "Withdrawn", data: { amount } }],
  },
});
