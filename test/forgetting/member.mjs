// Builds the roster, and has random persons join random clubs until it is killed.
import { connect, isContrailError } from "contrail-es";
import { Club, join, roster } from "./domain.mjs";

const { persons, clubs, ...options } = JSON.parse(process.argv[2]);
const any = (list) => list[Math.floor(Math.random() * list.length)];
process.stdin.resume().on("end", () => process.exit());
const app = await connect(options);
app.aggregate(Club, { snapshots: { every: 3 } });
await app.project(roster(), { partitions: 2 });
for (;;) {
  await join(app, any(persons), any(clubs)).catch((error) => {
    if (!isContrailError(error)) throw error;
  });
  await new Promise((resolve) => setTimeout(resolve, 40));
}
