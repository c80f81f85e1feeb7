import assert from "node:assert/strict";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { jetstream } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import type { QueryOptions } from "contrail-es";
import pg from "pg";
import { type Benchmark, type Contender, type Environment, freshName, type Sample } from "../benchmark.js";
import { underLoad } from "../concurrent-calls.js";
import { buildCourses, Catalogue, type CourseRow, Courses, courseAt, teacherAt, teachersOf } from "../course-list.js";
import { openApp } from "../domain.js";

const PAGE = 20;
const CALLERS = 8;
const ROWS_PER_INSERT = 10_000;

const scaled = (documents: number, { scale }: Environment): number => Math.max(200, Math.ceil(documents * scale));

/** One teacher's courses with free seats, newest first. */
function listOf(index: number): Omit<QueryOptions<CourseRow>, "cursor"> {
  const { tenant, teacher } = teacherAt(index);
  return { where: { tenant, teacher, free: { gt: 0 } }, orderBy: { created: "desc" }, limit: PAGE };
}

/** Asks for the lists of teachers at random, and checks each page. */
function timePages(
  seconds: number,
  total: number,
  pageOf: (teacher: number) => Promise<readonly CourseRow[]>,
): Promise<Sample> {
  return underLoad(CALLERS, seconds, async () => {
    const teacher = Math.floor(Math.random() * teachersOf(total));
    const rows = await pageOf(teacher);
    const [first, last] = [rows[0], rows[PAGE - 1]];
    assert.ok(first && last && first.created > last.created && last.teacher === teacherAt(teacher).teacher);
  });
}

function pages(documents: number): Contender {
  return async (environment) => {
    const [app, total] = [await openApp(environment), scaled(documents, environment)];
    const view = await buildCourses(app, total);
    for (let query = 0; query < 20; query++) assert.equal(await view.count(), total);
    const pageOf = async (teacher: number): Promise<CourseRow[]> =>
      (await view.query(listOf(teacher))).documents.map(({ value }) => value);
    return { run: () => timePages(environment.seconds, total, pageOf), close: () => app.close() };
  };
}

const postgresPages: Contender = async (environment) => {
  const total = scaled(100_000, environment);
  const pool = new pg.Pool({ connectionString: environment.postgres, max: CALLERS });
  const columns =
    "key text, tenant text, teacher text, title text, room text, free int, created timestamptz, tags text[]";
  await pool.query(`CREATE TABLE courses (${columns}, PRIMARY KEY (key))`);
  for (let first = 0; first < total; first += ROWS_PER_INSERT) {
    const rows = Array.from({ length: Math.min(ROWS_PER_INSERT, total - first) }, (_, at) => ({
      key: `course-${first + at}`,
      ...courseAt(first + at, total),
    }));
    await pool.query(`INSERT INTO courses SELECT * FROM json_to_recordset($1) AS r (${columns})`, [
      JSON.stringify(rows),
    ]);
  }
  await pool.query(
    "CREATE INDEX ON courses (tenant, teacher, created DESC, key); CREATE INDEX ON courses USING gin (tags)",
  );
  await pool.query("VACUUM ANALYZE courses");
  const text = `SELECT * FROM courses WHERE tenant = $1 AND teacher = $2 AND free > 0 ORDER BY created DESC, key LIMIT ${PAGE}`;
  const pageOf = async (index: number): Promise<CourseRow[]> => {
    const { tenant, teacher } = teacherAt(index);
    return (await pool.query({ name: "page", text, values: [tenant, teacher] })).rows;
  };
  return { run: () => timePages(environment.seconds, total, pageOf), close: () => pool.end() };
};

/** Builds the view in a namespace of its own, and leaves no app running. */
async function storedView(environment: Environment, total: number): Promise<string> {
  const namespace = freshName();
  await using app = await openApp(environment, namespace);
  await buildCourses(app, total);
  return namespace;
}

function heapBytes(): number {
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
  return process.memoryUsage().heapUsed;
}

const firstQuery: Contender = async (environment) => {
  const total = scaled(100_000, environment);
  const namespace = await storedView(environment, total);
  async function load(): Promise<Sample & { bytes: number }> {
    await using app = await openApp(environment, namespace);
    const view = await app.project(Courses);
    const [before, start] = [heapBytes(), performance.now()];
    const { documents } = await view.query(listOf(0));
    const perSecond = total / ((performance.now() - start) / 1_000);
    // Only the first few queries are answered before the indexes are complete, which count towards the memory.
    const counts = await Promise.all(Array.from({ length: 20 }, () => view.count()));
    assert.deepEqual([documents.length, ...new Set(counts)], [PAGE, total]);
    return { perSecond, bytes: heapBytes() - before };
  }
  let jsonBytes = 0;
  for (let index = 0; index < total; index++) jsonBytes += JSON.stringify(courseAt(index, total)).length;
  const { bytes } = await load();
  const tuning = `the copy takes ${Math.round(bytes / total)} bytes a document, ${(bytes / jsonBytes).toFixed(1)} times its JSON`;
  return { tuning, run: load, close: async () => {} };
};

const rawLoad: Contender = async (environment) => {
  const total = scaled(100_000, environment);
  const namespace = await storedView(environment, total);
  const connection = await connect({ servers: environment.servers });
  async function run(): Promise<Sample> {
    const start = performance.now();
    const consumer = await jetstream(connection).consumers.get(`KV_contrail-views-${namespace}`);
    let documents = 0;
    for await (const message of await consumer.consume({ max_messages: 2_000 }))
      if (message.json<{ value?: CourseRow }>().value && ++documents === total) break;
    return { perSecond: total / ((performance.now() - start) / 1_000) };
  }
  return { run, close: () => connection.close() };
};

/** One command at a time, timed from the call until a live query has shown its effect. */
function commandToPage(others: number): Contender {
  return async (environment) => {
    const total = scaled(100_000, environment);
    const app = await openApp(environment);
    const view = await buildCourses(app, total);
    const open = async (teacher: number): Promise<AsyncIterator<{ documents: { value: CourseRow }[] }>> => {
      const pages = view.live(listOf(teacher))[Symbol.asyncIterator]();
      await pages.next();
      return pages;
    };
    let otherPages = 0;
    for (let other = 0; other < others; other++)
      void (await open(1 + (other % (teachersOf(total) - 1)))).next().then(({ done }) => done || otherPages++);
    const pages = await open(0);
    const [newest] = (await view.query(listOf(0))).documents;
    const change = { index: Number(newest?.key.split("-")[1]), total };
    let free = newest?.value.free ?? 0;
    const run = (): Promise<Sample> =>
      underLoad(1, environment.seconds, async () => {
        const [{ value }] = await Promise.all([pages.next(), app.aggregate(Catalogue).execute("desk", "free", change)]);
        assert.deepEqual([value.documents[0].value.free, otherPages], [++free, 0]);
      });
    return { run, close: () => app.close() };
  };
}

export const QUERIES: readonly Benchmark[] = [
  {
    id: "query",
    title: "A filtered, sorted page of 20 from 100,000 documents",
    sync: false,
    contenders: { contrail: pages(100_000), postgres: postgresPages, "a million documents": pages(1_000_000) },
  },
  {
    id: "first-query",
    title: "Documents loaded by a new process's first query, of 100,000",
    sync: false,
    contenders: { contrail: firstQuery, raw: rawLoad },
  },
  {
    id: "live-query",
    title: "From a command to the page of a live query, with 1,000 others open",
    sync: false,
    contenders: { contrail: commandToPage(1_000), "no others open": commandToPage(0) },
  },
];
