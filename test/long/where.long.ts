import { fork } from "node:child_process";
import { once } from "node:events";
import { expect, inject, onTestFinished, test } from "vitest";
import { usePostgres } from "../../packages/postgres-views/test/database.js";
import { documentsOf } from "../../packages/projection/test/fixtures.js";
import { board, change, keysUpTo, post } from "../queries/board.mjs";
import { newNamespace, openApp } from "../support/apps.js";

const postgres = usePostgres();
// The matches take 200 MB, so a builder that held them all would run out of heap.
const [MATCHES, PADDING, HEAP_MB] = [50_000, 4_000, 160];

test.each(["KV", "PostgreSQL"])(
  "one event changes 50,000 documents in %s exactly once and in bounded memory, though its builders are killed",
  { timeout: 400_000 },
  async (kind) => {
    const database = kind === "PostgreSQL" ? postgres.open() : undefined;
    const settings = { namespace: newNamespace(), leaseMs: 3_000 };
    const app = await openApp(settings);
    const { url, schema } = database ?? {};
    const build = async (role) => {
      const argument = {
        ...settings,
        servers: inject("natsUrl"),
        partitions: 2,
        url,
        schema,
        padding: PADDING,
        ...role,
      };
      const child = fork(new URL("../queries/matcher.mjs", import.meta.url), [JSON.stringify(argument)], {
        execArgv: [`--max-old-space-size=${HEAP_MB}`],
      });
      onTestFinished(() => void child.kill("SIGKILL"));
      return Promise.race([once(child, "message"), once(child, "exit")]);
    };

    const colored = keysUpTo(MATCHES + 100).map((key, n) => ({ key, set: { isRed: n < MATCHES }, mark: "made" }));
    const [{ tally: before }] = await build({ end: (await post(app, colored, 5)).after });
    expect(before).toEqual({ made: MATCHES + 100 });

    const { after: end } = await post(app, [{ where: { isRed: true }, mark: "matched" }]);
    // The first dies between two chunks, and the others at some point of a write.
    for (const delayMs of [0, 5, 30]) expect(await build({ end, dieAfter: 6_000, delayMs })).toEqual([null, "SIGKILL"]);
    const [{ tally, matched }] = await build({ end });
    expect(tally).toEqual({ "made,matched": MATCHES, made: 100 });
    // The dead had stored part of the work, and had left part of it.
    expect(matched).toBeGreaterThan(0);
    expect(matched).toBeLessThan(MATCHES - 10_000);
    if (database) expect(await database.rows(`SELECT mark FROM ${schema}.marks`)).toEqual([{ mark: "matched" }]);
  },
);

test("a range finds its matches by scanning a bucket that is too large for the cache, while it writes them", async () => {
  const app = await openApp({ timeoutMs: 100_000 });
  const padded = board((document, event) => ({ ...change(document, event), padding: "x".repeat(100_000) }));
  const first = await app.project(padded, { partitions: 2 });
  const sized = keysUpTo(500).map((key, size) => ({ key, set: { size }, mark: "made" }));
  await first.waitFor((await post(app, sized)).after);
  await first.stop();

  const view = await app.project(padded);
  const written = await post(app, [{ where: { size: { gte: 100 } }, mark: "large" }]);
  const documents = await documentsOf(view, { ...written, limit: 50 });
  expect(sized.map(({ key }) => documents[key].marks.join())).toEqual(
    sized.map(({ set }) => (set.size >= 100 ? "made,large" : "made")),
  );
}, 200_000);
