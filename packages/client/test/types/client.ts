import { type App, defineOperation, defineQuery, type ProjectionDefinition, reject } from "contrail-es";
import { createClient } from "contrail-es/client";
import { createHandler } from "contrail-es/http";
import { z } from "zod";

declare const app: App;
declare const Courses: ProjectionDefinition<{ teacher: string; free: number; created: Date }>;
declare const error: unknown;

const Book = defineOperation({
  name: "book",
  input: z.object({ course: z.string(), seats: z.number().default(1) }),
  rejections: { full: z.object({ capacity: z.number() }), closed: z.undefined() },
  run: (_tx, { seats }) => (seats > 1 ? reject("full", { capacity: 1 }) : { free: 0, at: new Date() }),
});
const Ping = defineOperation({ name: "ping", input: z.undefined(), run: () => "pong" });
const OpenCourses = defineQuery({
  name: "openCourses",
  input: z.object({ teacher: z.string() }),
  view: Courses,
  query: ({ teacher }) => ({ where: { teacher } }),
  select: ({ free, created }) => ({ free, created }),
});
const handler = createHandler(app, {
  operations: [Book, Ping],
  queries: [OpenCourses],
  authorize: () => ({ allow: true, callerId: "a" }),
});
const client = createClient<typeof handler>({ url: "/api", fetch });

(await client.run("book", { course: "c1" })) satisfies { free: number; at: Date };
(await client.run("ping")) satisfies string;
// @ts-expect-error No such operation.
await client.run("openCourses", { teacher: "ada" });
// @ts-expect-error The input is required.
await client.run("book");
// @ts-expect-error The input is typed.
await client.run("book", { course: 1 });
// @ts-expect-error The result is typed.
(await client.run("book", { course: "c1" })) satisfies string;

const { documents, cursor } = await client.query("openCourses", { teacher: "ada" }, { limit: 20 });
await client.query("openCourses", { teacher: "ada" }, { cursor });
documents[0]?.value.created.getTime();
// @ts-expect-error `select` hides it.
documents[0]?.value.teacher;
for await (const page of client.live("openCourses", { teacher: "ada" })) page.documents[0]?.value.free.toFixed();
// @ts-expect-error The input is typed.
client.live("openCourses", {});

if (client.isRejection(error, "book")) {
  error.reason satisfies "full" | "closed";
  if (error.reason === "full") error.details.capacity.toFixed();
  // @ts-expect-error Only `full` has a capacity.
  error.details.capacity;
}
if (client.isRejection(error, "ping")) error.reason.length;

// @ts-expect-error Without the handler's type, no name is known.
await createClient({ url: "/api" }).run("book", { course: "c1" });
