// Checked by tsc and never run.
import { defineAggregate } from "@contrail-es/aggregate";
import { test as baseTest, expectTypeOf } from "vitest";
import { z } from "zod";
import { given, type logConformance, type NatsFixtures, natsFixtures } from "../src/index.js";

const Lamp = defineAggregate({
  name: "lamp",
  events: { Dimmed: z.object({ level: z.number() }), Broke: z.undefined() },
  commands: { dim: z.number(), drop: z.undefined() },
  initial: () => ({ level: 0 }),
  evolve: { Dimmed: (_state, { data }) => data, Broke: (state) => state },
  decide: { dim: (_state, level) => [{ type: "Dimmed", data: { level } }], drop: (_state) => [{ type: "Broke" }] },
});

const lamp = given(Lamp, [{ type: "Broke" }, { type: "Dimmed", data: "old", schemaVersion: 1 }]);
lamp.when("drop").thenEvents([{ type: "Broke" }, { type: "Dimmed", data: { level: 1 } }]);
// @ts-expect-error no such event
given(Lamp, [{ type: "Dimed", data: { level: 1 } }]);
// @ts-expect-error wrong data
given(Lamp, [{ type: "Dimmed", data: { level: "1" } }]);
// @ts-expect-error no such command
lamp.when("dimm", 1);
// @ts-expect-error wrong input
lamp.when("dim", "1");
// @ts-expect-error missing data
lamp.when("dim", 1).thenEvents([{ type: "Dimmed" }]);
// @ts-expect-error wrong state
lamp.when("dim", 1).thenState({ level: "1" });
// @ts-expect-error no such code
lamp.when("dim", 1).thenError("OOPS");

const test = baseTest.extend<NatsFixtures>(natsFixtures());
test("fixtures are typed", ({ app, servers }) => {
  expectTypeOf(app).toEqualTypeOf<NatsFixtures["app"]>();
  expectTypeOf(servers).toEqualTypeOf<string[]>();
});
expectTypeOf(baseTest).toExtend<Parameters<typeof logConformance>[0]>();
