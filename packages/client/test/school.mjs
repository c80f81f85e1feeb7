// A small domain for the client's tests. It is plain JavaScript, so that a child process can serve it too.
import { defineAggregate, defineOperation, defineProjection, defineQuery, reject } from "contrail-es";
import { createHandler } from "contrail-es/http";
import { z } from "zod";

export const SEATS = 3;

const Caller = z.object({ id: z.string() });

const Course = defineAggregate({
  name: "course",
  events: { SeatTaken: z.object({ student: z.string(), note: z.any() }) },
  commands: { takeSeat: z.object({ student: z.string(), note: z.any() }) },
  initial: () => ({ free: SEATS }),
  evolve: { SeatTaken: ({ free }) => ({ free: free - 1 }) },
  decide: {
    takeSeat: ({ free }, data) =>
      free > 0 ? [{ type: "SeatTaken", data }] : reject("full", { capacity: BigInt(SEATS) }),
  },
});

const Courses = defineProjection({
  name: "courses",
  from: [Course],
  key: (event) => event.aggregateId,
  initial: () => ({ id: "", free: SEATS, note: undefined }),
  on: { SeatTaken: ({ free }, { aggregateId, data }) => ({ id: aggregateId, free: free - 1, note: data.note }) },
});

const Book = defineOperation({
  name: "book",
  caller: Caller,
  input: z.object({ course: z.string(), note: z.any().optional() }),
  async run(tx, { course, note }, { caller }) {
    const { state } = await tx.execute(Course, course, "takeSeat", { student: caller.id, note });
    return { free: state.free, note };
  },
});

const Echo = defineOperation({ name: "echo/ü?", input: z.any(), run: (_tx, input) => input });

const Crash = defineOperation({
  name: "crash",
  input: z.undefined(),
  run() {
    throw new Error("a bug");
  },
});

const OneCourse = defineQuery({
  name: "course",
  caller: Caller,
  input: z.object({ id: z.string(), padding: z.any().optional() }),
  view: Courses,
  query: ({ id }) => ({ where: { id } }),
});

const AllCourses = defineQuery({
  name: "courses",
  caller: Caller,
  input: z.undefined(),
  view: Courses,
  query: () => ({ where: {} }),
});

/** Starts the view, and serves the school at /api. By default the header `user` says who asks. */
export async function serveSchool(app, options = {}) {
  const courses = await app.project(Courses);
  const handler = createHandler(app, {
    basePath: "/api",
    aggregates: [Course],
    feed: true,
    operations: [Book, Echo, Crash],
    queries: [OneCourse, AllCourses],
    authorize(request) {
      const id = request.headers.get("user");
      return id !== null && id !== "nobody" && { allow: true, caller: { id }, callerId: id };
    },
    ...options,
  });
  return { handler, courses };
}

/** A handler that serves a site's files too. */
export function withFiles(files, handler) {
  return (request) => {
    const file = files[new URL(request.url).pathname];
    return file ? new Response(file.text, { headers: { "content-type": file.type } }) : handler(request);
  };
}
