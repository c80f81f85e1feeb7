import { type App, defineAggregate, defineProjection, type View } from "contrail-es";
import { z } from "zod";
import { inParallel } from "./concurrent-calls.js";

const COURSES_PER_TEACHER = 100;
const TEACHERS_PER_TENANT = 10;
const EVENTS_PER_COMMIT = 100;

/** A document of the view. As JSON it takes about 200 bytes. */
export interface CourseRow {
  readonly tenant: string;
  readonly teacher: string;
  readonly title: string;
  readonly room: string;
  readonly free: number;
  readonly created: Date;
  readonly tags: readonly string[];
}

/** The course with this number, of so many. Neighbours have different teachers, and every fifth is full. */
export function courseAt(index: number, total: number): CourseRow {
  const teachers = teachersOf(total);
  const round = Math.floor(index / teachers);
  return {
    ...teacherAt(index % teachers),
    title: `An introduction to the history of ideas, part ${index}`,
    room: `Main building, ${index % 300}`,
    free: round % 5,
    created: new Date(1_700_000_000_000 + index * 1_000),
    tags: [`subject-${index % 50}`, `level-${index % 3}`],
  };
}

/** How many teachers there are to so many courses. */
export function teachersOf(total: number): number {
  return Math.max(1, Math.floor(total / COURSES_PER_TEACHER));
}

/** The teacher with this number, and their tenant. */
export function teacherAt(index: number): Pick<CourseRow, "tenant" | "teacher"> {
  return { tenant: `tenant-${Math.floor(index / TEACHERS_PER_TENANT)}`, teacher: `teacher-${index}` };
}

const Listing = z.object({ index: z.number(), total: z.number() });

export const Catalogue = defineAggregate({
  name: "catalogue",
  events: { Listed: Listing, Freed: Listing },
  commands: { free: Listing },
  initial: () => ({}),
  evolve: { Listed: (state) => state, Freed: (state) => state },
  decide: { free: (_state, data) => [{ type: "Freed", data }] },
});

export const Courses = defineProjection({
  name: "courses",
  from: [Catalogue],
  key: ({ data }) => `course-${data.index}`,
  initial: () => courseAt(0, 1),
  on: {
    Listed: (_course, { data }) => courseAt(data.index, data.total),
    Freed: (course) => ({ ...course, free: course.free + 1 }),
  },
  indexes: [["tenant", "teacher", "created"], ["tags"]],
});

/** Builds the view with so many courses. */
export async function buildCourses(app: App, total: number): Promise<View<CourseRow>> {
  let head = "";
  await inParallel(Math.ceil(total / EVENTS_PER_COMMIT), 8, async (commit) => {
    const first = commit * EVENTS_PER_COMMIT;
    const events = Array.from({ length: Math.min(EVENTS_PER_COMMIT, total - first) }, (_, at) => ({
      type: "Listed",
      data: { index: first + at, total },
    }));
    const { position } = await app.store.append("catalogue", `part-${commit}`, events, { expectedVersion: 0 });
    if (position > head) head = position;
  });
  const view = await app.project(Courses);
  await view.waitFor(head, { timeoutMs: 600_000 });
  return view;
}
