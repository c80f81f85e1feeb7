import { connect } from "contrail-es";
import { startServer } from "contrail-es/server";
import { Item } from "./item.js";
import { ItemList } from "./item-list.js";
import { alertOnLowStock } from "./low-stock.js";
import { Sales } from "./sales.js";

await using server = await startServer();
await using app = await connect({ servers: server.url, namespace: "inventory" });
const items = app.aggregate(Item);
const list = await app.project(ItemList);
const sales = await app.project(Sales, { partitions: 2 });
const alerts = await alertOnLowStock(app, ({ item, left }) => console.log(`Low stock: ${item}, ${left} left`));

await items.execute("kettle", "create", { name: "Kettle", priceCents: 2_500 });
await items.execute("mug", "create", { name: "Mug", priceCents: 400 });
await items.execute("kettle", "stock", { quantity: 6 });
await items.execute("mug", "stock", { quantity: 40 });
await items.execute("mug", "sell", { quantity: 12 });
await items.execute("kettle", "sell", { quantity: 2 });
const { position } = await items.execute("kettle", "sell", { quantity: 1 });

await alerts.waitFor(position);
for (const { value } of (await list.list({ after: position })).documents)
  console.log(`${value.name}: ${value.stock} in stock`);
for (const { key, value } of (await sales.list({ after: position })).documents)
  console.log(`Sales, ${key}: ${value.units} units for ${(value.revenueCents / 100).toFixed(2)}`);
