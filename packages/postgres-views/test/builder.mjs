// Builds the counting view. It either dies on reaching a position, or reports the documents at the end.
import { connect, defineProjection } from "contrail-es";
import { postgresViews } from "contrail-es/postgres";
import pg from "pg";
import { counting } from "./counting.mjs";

const { servers, namespace, leaseMs, partitions, url, schema } = JSON.parse(process.argv[2]);
const { dieAt, delayMs, end } = JSON.parse(process.argv[3]);
process.on("disconnect", () => process.exit(1));

// Handlers run only for events that no document has yet, so this counts new work. A batch is written right after them.
let applied = 0;
let dying = false;
function Said(document, event) {
  applied++;
  if (dieAt && !dying && event.position >= dieAt) {
    dying = true;
    setTimeout(() => process.kill(process.pid, "SIGKILL"), delayMs);
  }
  return counting.on.Said(document);
}

const own = url && {
  storage: postgresViews(new pg.Pool({ connectionString: url }), { schema }),
  inTransaction: { Banned: (sql, { position }) => sql.query(`INSERT INTO ${schema}.bans VALUES ($1)`, [position]) },
  onBuild: (sql) => sql.query(`CREATE TABLE ${schema}.bans (position text)`),
};
const app = await connect({ servers, namespace, leaseMs });
const view = await app.project(defineProjection({ ...counting, on: { ...counting.on, Said } }), { partitions, ...own });
if (end) process.send({ ...(await view.list({ after: end, timeoutMs: 40_000 })), applied });
