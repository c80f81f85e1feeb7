import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { inMemory } from "contrail-es";
import { expect, test } from "vitest";
import { Item } from "../src/item.js";
import { ItemList } from "../src/item-list.js";
import { alertOnLowStock } from "../src/low-stock.js";
import { Sales } from "../src/sales.js";

test("the example prints one alert, the stock and the sales", async () => {
  const main = fileURLToPath(new URL("../src/main.ts", import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, ["--import", "tsx", main]);
  expect(stdout.trim().split("\n")).toEqual([
    "Low stock: kettle, 4 left",
    "Kettle: 3 in stock",
    "Mug: 28 in stock",
    "Sales, item/kettle: 3 units for 75.00",
    "Sales, item/mug: 12 units for 48.00",
    "Sales, total: 15 units for 123.00",
  ]);
});

test("the views go on while the alerts are paused, and the alerts then catch up", async () => {
  await using app = inMemory();
  const sent = [];
  const [list, sales] = [await app.project(ItemList), await app.project(Sales)];
  const alerts = await alertOnLowStock(app, (alert) => sent.push(alert));
  await alerts.pause();
  const items = app.aggregate(Item);
  await items.execute("mug", "create", { name: "Mug", priceCents: 400 });
  await items.execute("mug", "stock", { quantity: 5 });
  await expect(items.execute("mug", "sell", { quantity: 6 })).rejects.toMatchObject({ reason: "out-of-stock" });
  const { position: after } = await items.execute("mug", "sell", { quantity: 5 });

  expect(await list.get("mug", { after })).toEqual({ name: "Mug", priceCents: 400, stock: 0 });
  expect(await sales.get("total", { after })).toEqual({ units: 5, revenueCents: 2_000 });
  expect(sent).toEqual([]);
  await alerts.resume();
  await alerts.waitFor(after);
  expect(sent).toMatchObject([{ item: "mug", left: 0 }]);
});
