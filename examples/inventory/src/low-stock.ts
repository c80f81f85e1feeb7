import type { App, Subscription } from "contrail-es";
import { Item } from "./item.js";

const LOW = 5;

/** An item has fallen below five in stock. */
export interface LowStockAlert {
  /** The same if the alert is sent again after a crash, so that the receiver can drop the repeat. */
  readonly id: string;
  readonly item: string;
  readonly left: number;
}

/** Sends an alert for each sale that takes an item below the mark. A side effect belongs in a subscription, not a view. */
export function alertOnLowStock(app: App, send: (alert: LowStockAlert) => unknown): Promise<Subscription> {
  return app.subscribe({
    name: "low-stock",
    from: [Item],
    on: {
      Sold: async ({ id, aggregateId, data: { left, quantity } }) => {
        if (left < LOW && left + quantity >= LOW) await send({ id, item: aggregateId, left });
      },
    },
  });
}
