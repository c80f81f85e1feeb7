import { defineProjection } from "contrail-es";
import { Item } from "./item.js";

/** Sales under `total`, and under `item/<id>` for each item. Every item feeds the total, and each sale counts once. */
export const Sales = defineProjection({
  name: "sales",
  from: [Item],
  key: (event) => ["total", `item/${event.aggregateId}`],
  initial: () => ({ units: 0, revenueCents: 0 }),
  on: {
    Sold: (sales, { data }) => ({
      units: sales.units + data.quantity,
      revenueCents: sales.revenueCents + data.totalCents,
    }),
  },
});
