import { expect, test } from "vitest";
import { usePostgres } from "../../packages/postgres-views/test/database.js";
import { put, shelf } from "../../packages/projection/test/shelf.js";
import { memoryApp } from "../../packages/subscription/test/fixtures.js";

const postgres = usePostgres();

test("a query may have more values than a statement has room for parameters", async () => {
  const app = memoryApp();
  const view = await app.project(shelf(), { storage: postgres.open().storage });
  const written = await put(app, { a: { n: 7_001 }, b: { n: 7_000 } });
  expect(
    await view.count({
      where: { or: Array.from({ length: 33_000 }, (_, n) => ({ n: { gte: 40_000 - n } })) },
      ...written,
    }),
  ).toBe(1);
});
