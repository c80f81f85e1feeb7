import { defineTopic } from "contrail-es";
import { z } from "zod";
import { Purchase } from "./domain/order.js";

/** Asks the order service to place an order. The reply, its position in the log, comes once the order is stored. */
export const PlaceOrder = defineTopic("orders.place", Purchase.extend({ orderId: z.string() }), { reply: z.string() });
