import { inMemory } from "contrail-es";
import { manualClock } from "contrail-es/testing";
import { Checkout, TIME_TO_PAY_MS } from "./checkout.js";
import { Order } from "./order.js";
import { Shelf } from "./shelf.js";

await using app = inMemory();
const [orders, shelves] = [app.aggregate(Order), app.aggregate(Shelf)];
// A clock that can be moved saves waiting a quarter of an hour.
const clock = manualClock();
const checkout = await app.workflow(Checkout, { clock });

async function show(when: string): Promise<void> {
  await checkout.waitFor(await app.store.head());
  console.log(`${when}: ${(await shelves.load("kettle")).state.free} free`);
  for (const id of ["o-1", "o-2", "o-3"]) console.log(`  ${id}: ${(await orders.load(id)).state.status}`);
}

await shelves.execute("kettle", "fill", { quantity: 5 });
await orders.execute("o-1", "place", { item: "kettle", quantity: 2 });
await orders.execute("o-2", "place", { item: "kettle", quantity: 3 });
await orders.execute("o-3", "place", { item: "kettle", quantity: 6 });
await orders.execute("o-1", "pay", { reference: "card-17" });
await show("At first");
await clock.advance(TIME_TO_PAY_MS);
await show("After 15 minutes");
