// Builds a view that counts. It dies at an event, or in the middle of writing, or else reports at the end.
import { connect, defineProjection } from "contrail-es";
import { counting } from "../../packages/postgres-views/test/counting.mjs";

const { servers, namespace, version, dieAt, end } = JSON.parse(process.argv[2]);
process.on("disconnect", () => process.exit(1));

let applied = 0;
function Said(document, { position }) {
  applied++;
  if (dieAt && position >= dieAt) process.kill(process.pid, "SIGKILL");
  return counting.on.Said(document);
}

const app = await connect({ servers, namespace, leaseMs: 5_000, timeoutMs: 60_000 });
const view = await app.project(defineProjection({ ...counting, version, on: { ...counting.on, Said } }));
await view.waitFor(end, { timeoutMs: 600_000 });
const counts = {};
for (let page = await view.list({ limit: 5_000 }); ; page = await view.list({ limit: 5_000, cursor: page.cursor })) {
  for (const { value } of page.documents) counts[value.count] = (counts[value.count] ?? 0) + 1;
  if (!page.cursor) break;
}
process.send({ applied, counts });
