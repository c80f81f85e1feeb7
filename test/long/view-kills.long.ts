import { fork } from "node:child_process";
import { once } from "node:events";
import { expect, inject, onTestFinished, test } from "vitest";
import { usePostgres } from "../../packages/postgres-views/test/database.js";
import { newNamespace, openApp } from "../support/apps.js";

const postgres = usePostgres();
const [EVENTS, PER_COMMIT, WORDS, KILLS] = [50_000, 50, 997, 5];

async function fill(app) {
  const expected = new Map();
  const bans = [];
  const appends = [];
  for (let commit = 0; commit < EVENTS / PER_COMMIT; commit++) {
    const events = Array.from({ length: PER_COMMIT }, (_, index) => {
      const n = commit * PER_COMMIT + index;
      // Only every tenth word is ever deleted, since a delete would hide a miscount before it.
      const word = (n * 31) % WORDS;
      return { type: word % 10 === 0 && n % 7 === 0 ? "Banned" : "Said", data: { word: `w${word}` } };
    });
    appends.push(
      app.store.append("speaker", `s${commit % 200}`, events, { expectedVersion: Math.floor(commit / 200) * 50 }),
    );
    if (appends.length === 100) await Promise.all(appends.splice(0));
  }
  const positions = [];
  for await (const { type, data, position } of app.store.readAll()) {
    if (type === "Said") expected.set(data.word, { count: (expected.get(data.word)?.count ?? 0) + 1 });
    else {
      expected.delete(data.word);
      bans.push(position);
    }
    positions.push(position);
  }
  return { expected, bans, positions };
}

test.each(["KV", "PostgreSQL"])(
  "a counting view over 50,000 events ends exactly right in %s, though its builders are killed again and again",
  async (kind) => {
    const database = kind === "PostgreSQL" ? postgres.open() : undefined;
    const settings = { namespace: newNamespace(), leaseMs: 1_500 };
    const app = await openApp(settings);
    const { expected, bans, positions } = await fill(app);
    expect(positions).toHaveLength(EVENTS);
    const { url, schema } = database ?? {};
    const argument = JSON.stringify({ ...settings, servers: inject("natsUrl"), partitions: 4, url, schema });
    const start = (role) => {
      const child = fork(
        new URL("../../packages/postgres-views/test/builder.mjs", import.meta.url),
        [argument, JSON.stringify(role)],
        { execArgv: [] },
      );
      onTestFinished(() => void child.kill("SIGKILL"));
      return { child, exited: once(child, "exit") };
    };

    // A builder kills itself in the middle of a write, at a point that differs from one to the next.
    for (let kill = 0; kill < KILLS; kill++) {
      const { exited } = start({ dieAt: positions[(kill + 1) * 7_000], delayMs: kill * 3 });
      expect(await exited).toEqual([null, "SIGKILL"]);
    }

    const { child, exited } = start({ end: positions.at(-1) });
    const [{ documents, applied }] = await Promise.race([once(child, "message"), exited]);
    // The kills landed in mid-build: the dead had stored part of the work, and had left part of it.
    expect(applied).toBeGreaterThan(0);
    expect(applied).toBeLessThan(EVENTS - bans.length);
    expect(new Map(documents.map(({ key, value }) => [key, value]))).toEqual(expected);
    expect(expected.size).toBeLessThan(WORDS);
    if (database) {
      const rows = await database.rows(`SELECT position FROM ${schema}.bans`);
      expect(rows.map(({ position }) => position).sort()).toEqual(bans);
    }
  },
);
