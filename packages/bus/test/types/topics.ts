import { defineTopic, inMemory } from "contrail-es";
import { expectTypeOf } from "vitest";
import { z } from "zod";

const { bus } = inMemory();
const Quote = defineTopic("quote", z.object({ sku: z.string(), count: z.number().default(1) }), {
  reply: z.number().transform(String),
});
const Ping = defineTopic("ping", z.string());

expectTypeOf(await bus.request(Quote, { sku: "a" })).toEqualTypeOf<string>();
expectTypeOf(await bus.request(Ping, "a")).toBeUnknown();
await bus.subscribe(Quote, async ({ data }) => {
  expectTypeOf(data).toEqualTypeOf<{ sku: string; count: number }>();
  return data.count;
});
await bus.subscribe(Ping, ({ data }) => void expectTypeOf(data).toBeString());
await bus.subscribe("a.*", ({ data }) => void expectTypeOf(data).toBeUnknown());

// @ts-expect-error The data does not fit the schema.
await bus.publish(Quote, { sku: 1 });
// @ts-expect-error The data is missing.
await bus.publish(Ping);
// @ts-expect-error The reply does not fit its schema.
await bus.subscribe(Quote, () => "1");
// @ts-expect-error There is no such phase.
bus.use((context) => context.phase === "send");
