// Runs one service in this process: service.ts <orders|inventory|email> <server URL>
import { type App, connect } from "contrail-es";
import { email } from "./services/email.js";
import { inventory } from "./services/inventory.js";
import { orders } from "./services/orders.js";

const SERVICES = new Map<string, (app: App) => Promise<void>>(Object.entries({ orders, inventory, email }));

const [name = "", servers] = process.argv.slice(2);
const start = SERVICES.get(name);
if (!start || !servers) {
  console.error(`Usage: service.ts <${[...SERVICES.keys()].join("|")}> <server URL>`);
  process.exit(2);
}

const app = await connect({ servers, namespace: "shop" });
// Closing finishes the events in hand and saves the checkpoints, so the next process goes on from there at once.
const stop = (): Promise<void> => app.close().then(() => process.exit(0));
// "disconnect" means that the process that forked this one is gone.
for (const event of ["SIGTERM", "SIGINT", "disconnect"]) process.once(event, stop);

await start(app);
process.send?.("ready");
