// A customer asks to be forgotten. Their address leaves the history and the view, and their parcel is still counted.
import { randomBytes } from "node:crypto";
import { defineAggregate, defineProjection, inMemory, isForgotten, personal } from "contrail-es";
import { z } from "zod";

const Shipping = z.object({ customerId: z.string(), address: z.string() });

const Parcel = defineAggregate({
  name: "parcel",
  events: { Shipped: personal(Shipping, { fields: ["address"], subject: ({ data }) => data.customerId }) },
  commands: { ship: Shipping },
  initial: () => ({ shipped: false }),
  evolve: { Shipped: () => ({ shipped: true }) },
  decide: { ship: ({ shipped }, data) => (shipped ? [] : [{ type: "Shipped", data }]) },
});

const Round = defineProjection({
  name: "round",
  from: [Parcel],
  key: () => "today",
  initial: (): string[] => [],
  on: { Shipped: (stops, { data }) => [...stops, isForgotten(data.address) ? "(forgotten)" : data.address] },
});

// A real shop keeps its master key in a secret store: without it no address can be read again.
await using app = inMemory({ encryption: { masterKey: randomBytes(32) } });
const round = await app.project(Round);
const parcels = app.aggregate(Parcel);
await parcels.execute("parcel-1", "ship", { customerId: "customer-1", address: "1 Mill Lane" });
const shipped = await parcels.execute("parcel-2", "ship", { customerId: "customer-2", address: "2 Quay Street" });
console.log(`Before: ${(await round.get("today", { after: shipped.position }))?.join(", ")}`);

const { position } = await app.forget("customer-1");
console.log(`After: ${(await round.get("today", { after: position }))?.join(", ")}`);
