// Builds a view of large documents. It either dies while it writes the matches of one event, or reports at the end.
import { connect } from "contrail-es";
import { postgresViews } from "contrail-es/postgres";
import pg from "pg";
import { board, change } from "./board.mjs";

const { servers, namespace, leaseMs, partitions, url, schema, padding, end, dieAfter, delayMs } = JSON.parse(
  process.argv[2],
);
process.on("disconnect", () => process.exit(1));

// The handler runs on every match before any is written, and again as each is written.
const checked = new Set();
let repeats = 0;
const die = () => process.kill(process.pid, "SIGKILL");
function Changed(document, event, key) {
  if (event.data.where && checked.has(key) && ++repeats === dieAfter) delayMs ? setTimeout(die, delayMs) : die();
  if (event.data.where) checked.add(key);
  return { ...change(document, event), padding: key.padEnd(padding, "x") };
}

const own = url && {
  storage: postgresViews(new pg.Pool({ connectionString: url }), { schema }),
  inTransaction: {
    Changed: (sql, { data }) => data.where && sql.query(`INSERT INTO ${schema}.marks VALUES ($1)`, [data.mark]),
  },
  onBuild: (sql) => sql.query(`CREATE TABLE ${schema}.marks (mark text)`),
};
const app = await connect({ servers, namespace, leaseMs });
const view = await app.project(board(Changed), { partitions, ...own });
await view.waitFor(end, { timeoutMs: 200_000 });
const tally = {};
let cursor;
do {
  const page = await view.list({ cursor });
  for (const { value } of page.documents) tally[value.marks] = (tally[value.marks] ?? 0) + 1;
  cursor = page.cursor;
} while (cursor);
await app.close();
process.send({ tally, matched: checked.size }, () => process.exit());
