import { defineProjection } from "contrail-es";
import { Item } from "./item.js";

/** One document per item, with its name, price and stock. */
export const ItemList = defineProjection({
  name: "items",
  from: [Item],
  key: (event) => event.aggregateId,
  initial: () => ({ name: "", priceCents: 0, stock: 0 }),
  on: {
    Created: (item, { data }) => ({ ...item, ...data }),
    Stocked: (item, { data }) => ({ ...item, stock: item.stock + data.quantity }),
    Sold: (item, { data }) => ({ ...item, stock: data.left }),
  },
});
