import { defineProjection } from "contrail-es";
import { Account } from "./account.js";

/** One document, which every account feeds. */
export const Totals = defineProjection({
  name: "totals",
  from: [Account],
  key: () => "bank",
  initial: () => ({ accounts: 0, held: 0 }),
  on: {
    Opened: (totals) => ({ ...totals, accounts: totals.accounts + 1 }),
    Deposited: (totals, { data }) => ({ ...totals, held: totals.held + data.amount }),
    Withdrawn: (totals, { data }) => ({ ...totals, held: totals.held - data.amount }),
  },
});
