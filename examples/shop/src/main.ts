import { setTimeout as sleep } from "node:timers/promises";
import { connect, type Position } from "contrail-es";
import { startServer } from "contrail-es/server";
import { Confirmation } from "./domain/confirmation.js";
import { Order } from "./domain/order.js";
import { Stock } from "./domain/stock.js";
import { type ServiceProcess, startService } from "./processes.js";
import { PlaceOrder } from "./topics.js";

await using server = await startServer();
await using app = await connect({ servers: server.url, namespace: "shop" });
await app.aggregate(Stock).execute("mug", "receive", { quantity: 25 });

const start = (name: string): Promise<ServiceProcess> => startService(name, server.url);
const [orders, inventory, email] = await Promise.all([start("orders"), start("inventory"), start("email")]);

const purchases = [
  ...Array.from({ length: 20 }, (_, index) => ({ email: `buyer-${index + 1}@example.com`, quantity: 1 })),
  { email: "wholesale@example.com", quantity: 100 },
  { email: "buyer@nowhere.invalid", quantity: 1 },
].map((purchase, index) => ({ ...purchase, orderId: `order-${index + 1}`, sku: "mug" }));
await Promise.all(purchases.map((purchase) => app.bus.request(PlaceOrder, purchase)));
console.log(`Placed ${purchases.length} orders`);

const patience = AbortSignal.timeout(30_000);
while ((await confirmed()) === 0) await sleep(20, undefined, { signal: patience });
const code = await email.stop();
console.log(`SIGTERM in mid-work: the email service exits with ${code}, having confirmed ${await confirmed()}`);
const successor = await start("email");

// Each service feeds the next, so each in turn must reach the end of the log.
for (const name of ["inventory", "orders", "email"]) await app.subscriptions.get(name).waitFor(await head());
const codes = await Promise.all([orders, inventory, successor].map((service) => service.stop()));
console.log(`All done: the services exit with ${codes.join(", ")}`);

console.log(`Confirmed: ${await confirmed()}`);
for (const { orderId } of purchases)
  if ((await app.aggregate(Order).load(orderId)).state.status === "declined") console.log(`Declined: ${orderId}`);
for (const { aggregateId, attempts, error } of await app.subscriptions.get("email").deadLetters.list())
  console.log(`Dead letter: ${aggregateId}, after ${attempts} attempts: ${error}`);
console.log(`Mugs left: ${(await app.aggregate(Stock).load("mug")).state.available}`);

async function confirmed(): Promise<number> {
  let count = 0;
  for await (const _ of app.store.readAll({ aggregateTypes: [Confirmation.name] })) count++;
  return count;
}

async function head(): Promise<Position> {
  let last = "";
  for await (const { position } of app.store.readAll()) last = position;
  return last;
}
