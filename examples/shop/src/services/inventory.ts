import type { App } from "contrail-es";
import { Order } from "../domain/order.js";
import { Stock } from "../domain/stock.js";

/** Reserves stock for each order that is placed. */
export async function inventory(app: App): Promise<void> {
  const stock = app.aggregate(Stock);
  await app.subscribe({
    name: "inventory",
    from: [Order],
    on: {
      Placed: ({ aggregateId: orderId, data: { sku, quantity } }) =>
        stock.execute(sku, "reserve", { orderId, quantity }),
    },
  });
}
