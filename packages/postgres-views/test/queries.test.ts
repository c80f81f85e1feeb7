import { randomBytes } from "node:crypto";
import { defineAggregate, defineProjection, inMemory, personal } from "contrail-es";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { follow, keysIn, put, shelf } from "../../projection/test/shelf.js";
import { eventually, memoryApp, quickly } from "../../subscription/test/fixtures.js";
import { untilIndexed, usePostgres } from "./database.js";

const postgres = usePostgres();

describe("a live query in PostgreSQL never goes back, and ends on the right page, through", () => {
  /** The query has shown `n: 2`. While `state.isBroken`, a rebuild gets no further than `n: 1`. */
  async function start() {
    const [app, database, state] = [memoryApp(), postgres.open(), { isBroken: false }];
    const Put = (_document, { data }) => {
      if (state.isBroken && data.value.n === 2) throw new Error("Not yet.");
      return data.value;
    };
    const definition = shelf({ on: { Put }, indexes: [["n"]] });
    const view = await app.project(definition, { storage: database.storage, backoff: quickly });
    await put(app, { a: { n: 1 }, b: { n: 0 } });
    const live = follow(view, { where: { n: { gt: 0 } }, ...(await put(app, { a: { n: 2 } })) });
    await eventually(() => expect(live.last).toEqual({ a: { n: 2 } }));
    async function expectToGoOn() {
      await put(app, { a: { n: 3 } });
      await eventually(() => expect(live.error ?? live.last).toEqual({ a: { n: 3 } }));
      expect(live.pages).toEqual([{ a: { n: 2 } }, { a: { n: 3 } }]);
    }
    return { ...database, view, state, expectToGoOn };
  }

  test.each([
    ["a reset", ({ view }) => view.reset()],
    ["a truncated table", ({ rows, schema }) => rows(`TRUNCATE ${schema}.view_rows`)],
    ["a dropped schema", ({ rows, schema }) => rows(`DROP SCHEMA ${schema} CASCADE`)],
  ])("%s", async (_, loseDocuments) => {
    const started = await start();
    const { view, state, expectToGoOn } = started;
    await untilIndexed(started, 1);
    state.isBroken = true;
    await loseDocuments(started);
    await eventually(async () => expect(await view.get("a")).toEqual({ n: 1 }));
    state.isBroken = false;
    await expectToGoOn();
  });

  test("a restart of the database", async () => {
    const { view, expectToGoOn } = await start();
    await postgres.restart(() => expect(view.count()).rejects.toMatchObject({ code: "UNAVAILABLE" }));
    await expectToGoOn();
  });
});

test("a forgotten person leaves the answers, the indexes and the live queries of a view in PostgreSQL", async () => {
  const Details = z.object({ email: z.string() });
  const Member = defineAggregate({
    name: "member",
    events: { Joined: personal(Details, { fields: ["email"] }) },
    commands: { join: Details },
    initial: () => ({}),
    evolve: { Joined: (state) => state },
    decide: { join: (_state, data) => [{ type: "Joined", data }] },
  });
  const Members = defineProjection({
    name: "members",
    from: [Member],
    key: ({ aggregateId }) => aggregateId,
    initial: () => ({}),
    on: { Joined: (_member, { data: { email } }) => ({ email, all: [email] }) },
    indexes: [["email"], ["all"]],
  });
  const [app, database] = [inMemory({ encryption: { masterKey: randomBytes(32) } }), postgres.open()];
  onTestFinished(() => app.close());
  const view = await app.project(Members, { storage: database.storage });
  await untilIndexed(database, 2);
  for (const id of ["ada", "zoe"]) await app.aggregate(Member).execute(id, "join", { email: `${id}@example.com` });
  const live = follow(view, { where: { email: { startsWith: "zoe" } } });
  await eventually(() => expect(live.last).toHaveProperty("zoe"));

  const { position: after } = await app.forget("zoe");
  for (const where of [{ email: "zoe@example.com" }, { all: { has: "zoe@example.com" } }])
    expect(await view.count({ where, after })).toBe(0);
  expect(keysIn(await view.query({ orderBy: { email: "asc" }, after }))).toEqual(["zoe", "ada"]);
  await eventually(() => expect(live.last).toEqual({}));
});
