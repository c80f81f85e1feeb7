import { type App, defineOperation, reject } from "contrail-es";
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
