import type { App } from "contrail-es";
import { Order } from "../domain/order.js";
import { Stock } from "../domain/stock.js";
import { PlaceOrder } from "../topics.js";

/** Takes orders from the bus, and accepts or declines each once the inventory has answered. */
export async function orders(app: App): Promise<void> {
  const orders = app.aggregate(Order);
  await app.subscribe({
    name: "orders",
    from: [Stock],
    on: {
      Reserved: ({ data }) => orders.execute(data.orderId, "accept", {}),
      Refused: ({ data }) => orders.execute(data.orderId, "decline", { reason: "out-of-stock" }),
    },
  });
  await app.bus.subscribe(
    PlaceOrder,
    async ({ data: { orderId, ...purchase } }) => {
      // A caller that got no reply may ask again, and the command id makes that the same command.
      const { position } = await orders.execute(orderId, "place", purchase, { commandId: "place" });
      return position;
    },
    { group: "orders", concurrency: 16 },
  );
}
