import {
  defineProjection,
  type Forgotten,
  inMemory,
  type Page,
  type QueryOptions,
  type View,
  type Where,
} from "contrail-es";
import { expectTypeOf } from "vitest";
import { Account } from "../../../../test/support/account.js";

interface Course {
  teacher: string;
  state: "open" | "full";
  free: number;
  created: Date;
  closed: Date | null;
  email: string | Forgotten;
  tags: string[];
  rooms: Set<number>;
  address?: { city: string; geo: { lat: number } };
  scores: Record<string, number>;
  parent?: Course;
}
declare const initial: () => Course;
const common = { name: "courses", from: [Account], key: () => "a", initial, on: {} } as const;

const Courses = defineProjection({ ...common, indexes: [["teacher", "address.city"], ["tags"]] });
// @ts-expect-error: no such field
defineProjection({ ...common, indexes: [["teachr"]] });

const view = await inMemory().project(Courses);
const where = { teacher: "ada", free: { gt: 0 } };
expectTypeOf(await view.query({ where, orderBy: { created: "desc" }, limit: 20 })).toEqualTypeOf<Page<Course>>();
expectTypeOf(view.live({ where })).toEqualTypeOf<AsyncIterable<Page<Course>>>();
expectTypeOf(await view.count({ where })).toEqualTypeOf<number>();

export const valid: Where<Course>[] = [
  { state: { in: ["open"] }, created: { gte: new Date(), lt: new Date() }, closed: null },
  { closed: { not: null }, email: { startsWith: "a" }, tags: { has: "x" }, rooms: { has: 1 } },
  { "address.city": "Oslo", "address.geo.lat": { lte: 60 }, "scores.ada": 1, "parent.parent.free": 0 },
  { or: [{ free: 0 }, { or: [{ state: "full" }] }] },
];

// A view of any documents is still a `View`, and one of a wider type.
export const any: View = view;
export const wider: View<{ teacher: string }> = view;
await any.query({ where: { anything: { gt: 1 }, or: [{ a: 1 }] }, orderBy: { anything: "asc" } });
declare const counts: View<Record<string, number>>;
await counts.query({ where: { a: { gt: 1 }, or: [{ b: 1 }] } });

// @ts-expect-error: no such field
await view.query({ where: { teachr: "ada" } });
// @ts-expect-error: no such field, beside one that there is
await view.query({ where: { free: 1, "address.town": "Oslo" } });
// @ts-expect-error: no such field, in an alternative
await view.query({ where: { or: [{ free: 1, teachr: "ada" }] } });
// @ts-expect-error: not a number
await view.query({ where: { free: "3" } });
// @ts-expect-error: not a string
await view.query({ where: { teacher: 3 } });
// @ts-expect-error: not a string
await view.query({ where: { teacher: new Date() } });
// @ts-expect-error: not one of the states
await view.query({ where: { state: "closed" } });
// @ts-expect-error: not a date
await view.query({ where: { created: { gt: "2026" } } });
// @ts-expect-error: no such operator
await view.query({ where: { free: { above: 0 } } });
// @ts-expect-error: not a string field
await view.query({ where: { free: { startsWith: "1" } } });
// @ts-expect-error: not an array
await view.query({ where: { teacher: { has: "a" } } });
// @ts-expect-error: not an element
await view.query({ where: { tags: { has: 1 } } });
// @ts-expect-error: an array equals nothing
await view.query({ where: { tags: ["a"] } });
// @ts-expect-error: never null
await view.query({ where: { free: null } });
// @ts-expect-error: no such field
await view.query({ orderBy: { craeted: "desc" } });
// @ts-expect-error: no such direction
await view.query({ orderBy: { created: "down" } });
// @ts-expect-error: a live query is always of the first page
view.live({ cursor: "" });

// TypeScript itself lets an object in a variable have any further fields.
const misspelt = { teacher: "ada", fre: { gt: 0 } };
const alternatives = { teacher: "ada", or: [{ free: 1 }, { free: 2, teachr: "bo" }] };
const order = { created: "desc", fre: "asc" } as const;
// @ts-expect-error: no such field
await view.query({ where: misspelt });
// @ts-expect-error: no such field
await view.count({ where: misspelt });
// @ts-expect-error: no such field
view.live({ where: { ...misspelt, free: 1 } });
// @ts-expect-error: no such field, in an alternative
await view.query({ where: alternatives });
// @ts-expect-error: no such field
await view.query({ orderBy: order });
// @ts-expect-error: no such operator, beside one that there is
await view.query({ where: { free: { gt: 0, below: 5 } } });
// @ts-expect-error: no such option
await view.count({ orderBy: { created: "desc" } });

const either = { or: [{ free: 1 }, { teacher: "bo" }] };
await view.query({ where: either });
await view.query({ where: { state: "open", or: [{ state: { in: ["full"] } }, { "scores.ada": 1 }] } });
declare const typed: Where<Course> | undefined;
declare const options: QueryOptions<Course>;
await view.query({ where: typed, orderBy: undefined });
await view.query({ ...options, limit: 1 });
await view.query(options);
await view.query();

export function firstOf<Document>(generic: View<Document>, given: QueryOptions<Document>): Promise<Page<Document>> {
  return generic.query(given);
}

declare const oneOf: { where: { free: 1 } } | { where: { free: { not: 2 } }; orderBy: { created: "asc" } };
await view.query(oneOf);
await view.query({ where: oneOf.where });
