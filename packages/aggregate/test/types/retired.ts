// Compiled by types.test.ts, and never run.
import { defineAggregate, type EventOf, type Forgotten, personal } from "contrail-es";
import { z } from "zod";

const base = {
  name: "course",
  events: {
    Renamed: z.object({ title: z.string() }),
    Graded: z.object({ level: z.enum(["low", "high"]) }),
    Closed: z.undefined(),
    Taught: personal(z.object({ teacher: z.string(), room: z.string() }), { fields: ["teacher"] }),
  },
  initial: () => 0,
  evolve: { Renamed: () => 1, Graded: () => 2, Closed: () => 3, Taught: () => 4 },
};

const Course = defineAggregate({
  ...base,
  retired: {
    Changed: (old: { title: string }) => [
      { type: "Renamed", data: { title: old.title } },
      { type: "Graded", data: { level: "low" } },
    ],
    Titled: (old: string, { schemaVersion }) => (schemaVersion > 1 ? [] : [{ type: "Renamed", data: { title: old } }]),
    Ended: () => [{ type: "Closed" }],
    Viewed: () => [],
    Staffed: {
      personal: ["name"],
      convert: (old: { name: string | Forgotten }) => [{ type: "Taught", data: { teacher: old.name, room: "1" } }],
    },
  },
});

declare const event: EventOf<typeof Course>;
event.part satisfies number | undefined;
// @ts-expect-error a retired type is no event of today
event.type === "Changed";

// @ts-expect-error a misspelt type
defineAggregate({ ...base, retired: { Ended: () => [{ type: "Closd" }] } });
// @ts-expect-error the wrong data
defineAggregate({ ...base, retired: { Titled: (title: number) => [{ type: "Renamed", data: { title } }] } });
// @ts-expect-error one event that is not in an array
defineAggregate({ ...base, retired: { Ended: () => ({ type: "Closed" }) } });
// @ts-expect-error a value that the enum lacks
defineAggregate({ ...base, retired: { Rated: () => [{ type: "Graded", data: { level: "top" } }] } });
defineAggregate({
  ...base,
  // @ts-expect-error a field that may be forgotten, in one that is not marked
  retired: { Moved: (room: string | Forgotten) => [{ type: "Taught", data: { teacher: "", room } }] },
});
