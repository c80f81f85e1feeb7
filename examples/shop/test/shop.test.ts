import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { inMemory } from "contrail-es";
import { expect, test } from "vitest";
import { Stock } from "../src/domain/stock.js";
import { orders } from "../src/services/orders.js";
import { PlaceOrder } from "../src/topics.js";

test("through a SIGTERM, each order is mailed once, declined or left as a dead letter", async () => {
  const main = fileURLToPath(new URL("../src/main.ts", import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, ["--import", "tsx", main]);
  expect(stdout).toContain("the email service exits with 0");
  expect(stdout).toContain("the services exit with 0, 0, 0");
  const mailed = stdout.match(/order-\d+(?= is confirmed)/g);
  expect(mailed.sort()).toEqual(Array.from({ length: 20 }, (_, index) => `order-${index + 1}`).sort());
  expect(stdout.trim().split("\n").slice(-4)).toEqual([
    "Confirmed: 20",
    "Declined: order-21",
    "Dead letter: order-22, after 3 attempts: nowhere.invalid takes no mail",
    "Mugs left: 4",
  ]);
});

test("a repeated request places one order, and a repeated reservation takes stock once", async () => {
  await using app = inMemory();
  await orders(app);
  const purchase = { orderId: "order-1", email: "buyer@example.com", sku: "mug", quantity: 2 };
  expect(await app.bus.request(PlaceOrder, purchase)).toBe(await app.bus.request(PlaceOrder, purchase));

  const stock = app.aggregate(Stock);
  await stock.execute("mug", "receive", { quantity: 5 });
  await stock.execute("mug", "reserve", { orderId: "order-1", quantity: 2 });
  const { state } = await stock.execute("mug", "reserve", { orderId: "order-1", quantity: 2 });
  expect(state.available).toBe(3);
});
