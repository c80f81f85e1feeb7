// Wrote the fixtures in 1.1-copies. See "Stored formats" in docs/internals/contributing.md.
import { readFileSync, writeFileSync } from "node:fs";
import { connect } from "contrail-es";
import { startServer } from "contrail-es/server";
import { newFixtures } from "./dump.js";

const { domain, dumpStreams, file } = await newFixtures("1.1-copies");
const { Member, enlarge, id, masterKey, namespace, options, visits } = domain;

function leaveOut(name: string, subject: RegExp): void {
  const lines = readFileSync(file(name), "utf8").trimEnd().split("\n");
  writeFileSync(file(name), `${lines.filter((line) => !subject.test(JSON.parse(line).subject)).join("\n")}\n`);
}

const server = await startServer({ sync: false });
try {
  const app = await connect({ servers: server.url, namespace, encryption: { masterKey } });
  try {
    for (const visit of visits) await app.aggregate(Member, options).execute(id, "visit", visit);
    await enlarge(app);
  } finally {
    await app.close();
  }
  await dumpStreams(server.url);
  leaveOut("events.jsonl", /\.filler\./);
  // The high-water mark names a commit that was left out.
  leaveOut("snapshots.jsonl", /\.witness$/);
} finally {
  await server.stop();
}
