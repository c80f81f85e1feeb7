import { defineAggregate, reject } from "contrail-es";
import { z } from "zod";

const Money = z.object({ amount: z.number().int().positive() });
const Opening = z.object({ owner: z.string().min(1) });

export const Account = defineAggregate({
  name: "account",
  events: { Opened: Opening, Deposited: Money, Withdrawn: Money },
  commands: { open: Opening, deposit: Money, withdraw: Money },
  initial: () => ({ open: false, balance: 0 }),
  evolve: {
    Opened: (state) => ({ ...state, open: true }),
    Deposited: (state, { data }) => ({ ...state, balance: state.balance + data.amount }),
    Withdrawn: (state, { data }) => ({ ...state, balance: state.balance - data.amount }),
  },
  decide: {
    open: (state, data) => (state.open ? reject("already-open") : [{ type: "Opened", data }]),
    deposit: (state, data) => (state.open ? [{ type: "Deposited", data }] : reject("not-open")),
    withdraw: (state, data) =>
      data.amount > state.balance ? reject("insufficient-funds") : [{ type: "Withdrawn", data }],
  },
});
