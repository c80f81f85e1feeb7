import { type App, defineAggregate, defineOperation, isRejection, reject } from "contrail-es";
import { createClient } from "contrail-es/client";
import { createHandler } from "contrail-es/http";
import { z } from "zod";

declare const app: App;
declare function userOf(request: Request): Promise<{ id: string; tenant: string } | undefined>;

const Book = defineOperation({
  name: "book",
  caller: z.object({ id: z.string() }),
  input: z.object({ course: z.string() }),
  rejections: { full: z.object({ capacity: z.number() }) },
  async run(_tx, { course }, { caller }) {
    if (course === "") return reject("full", { capacity: 0 });
    return { student: caller.id };
  },
});
const Count = defineOperation({
  name: "count",
  caller: z.object({ tenant: z.string() }),
  input: z.undefined(),
  run: (_tx, _input, { caller }) => caller.tenant.length,
});
const SignUp = defineOperation({ name: "signUp", input: z.string(), run: (_tx, name) => name });

const options = { caller: { id: "ada" }, callerId: "ada" };
export const booked: { result: { student: string }; position: string } = await app.run(Book, { course: "" }, options);
export const signedUp: string = (await app.run(SignUp, "ada")).result;
// @ts-expect-error: the caller is missing
await app.run(Book, { course: "c" });
// @ts-expect-error: the caller has no tenant
await app.run(Count, undefined, options);
// @ts-expect-error: the input is wrong
await app.run(Book, { course: 1 }, options);

export const handler = createHandler(app, {
  operations: [Book, Count],
  async authorize(request, target) {
    if (target.kind === "operation" && target.name === "count") return new Response(null, { status: 401 });
    const user = await userOf(request);
    return user !== undefined && { allow: true, caller: user, callerId: `${user.tenant}:${user.id}` };
  },
});
type Served = NonNullable<(typeof handler)["~types"]>["operations"];
export const names: Served["name"][] = ["book", "count"];
// @ts-expect-error: the handler does not serve it
export const unserved: Served["name"] = "signUp";

createHandler(app, { operations: [Book, SignUp], authorize: () => ({ allow: true, callerId: "guest" }) });
// @ts-expect-error: operations need authorize
createHandler(app, { operations: [Book] });
// @ts-expect-error: true does not say who asks
createHandler(app, { operations: [Book], authorize: () => true });
// @ts-expect-error: count needs a tenant
createHandler(app, { operations: [Book, Count], authorize: () => ({ allow: true, caller: { id: "" }, callerId: "" }) });
// @ts-expect-error: callerId is missing
createHandler(app, { operations: [Book], authorize: () => ({ allow: true, caller: { id: "a" } }) });

createHandler(app, {
  authorize(_request, target) {
    // @ts-expect-error: only a handler with operations or queries has this kind of target
    return target.kind === "operation";
  },
});

const Room = defineAggregate({
  name: "room",
  events: { Taken: z.undefined() },
  commands: { take: z.undefined() },
  rejections: { full: z.object({ seats: z.number() }), closed: z.undefined() },
  initial: () => 0,
  evolve: { Taken: (taken) => taken + 1 },
  decide: { take: (taken) => (taken > 0 ? reject("full", { seats: 1 }) : [{ type: "Taken" }]) },
});
const rejections = { late: z.date(), banned: z.undefined() };
const Enter = defineOperation({
  name: "enter",
  input: z.number(),
  rejections,
  rejectionsFrom: [Room],
  async run(tx, hour, { now }) {
    if (hour > 20) return reject("late", now);
    if (hour < 0) return reject("banned");
    return (await tx.execute(Room, "a", "take")).state;
  },
});
export const taken: number = (await app.run(Enter, 1)).result;
defineOperation({ name: "any", input: z.any(), rejections, run: (_tx, input) => input });
defineOperation({ name: "free", input: z.number(), run: () => reject("whatever", 1) });
// @ts-expect-error: the reason is not declared
defineOperation({ name: "a", input: z.number(), rejections, run: async (_tx, n) => (n ? reject("lat") : 1) });
// @ts-expect-error: the details are wrong
defineOperation({ name: "a", input: z.number(), rejections, run: (_tx, n) => (n ? reject("late", 1) : 1) });
// @ts-expect-error: one of two reasons is not declared
defineOperation({
  name: "a",
  input: z.number(),
  rejections,
  async run(_tx, n) {
    if (n === 1) return reject("banned");
    if (n === 2) return reject("lat");
    return n;
  },
});

declare const error: unknown;
if (isRejection(error, Enter, "full")) error.details.seats satisfies number;
if (isRejection(error, Enter, "late")) error.details satisfies Date;
// @ts-expect-error: neither it nor its aggregates have this reason
isRejection(error, Enter, "other");

const rooms = createHandler(app, { operations: [Enter], authorize: () => ({ allow: true, callerId: "a" }) });
if (createClient<typeof rooms>({ url: "" }).isRejection(error, "enter")) {
  error.reason satisfies "late" | "banned" | "full" | "closed";
  if (error.reason === "full") error.details.seats satisfies number;
}
