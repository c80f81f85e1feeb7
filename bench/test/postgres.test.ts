import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import pg from "pg";
import { expect, onTestFinished, test } from "vitest";
import { startPostgres } from "../src/postgres.js";
import { findPostgres } from "../src/postgres-programs.js";

function machine(folders) {
  const root = mkdtempSync(join(tmpdir(), "contrail-programs-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [folder, programs] of Object.entries(folders)) {
    mkdirSync(join(root, folder), { recursive: true });
    for (const program of programs) writeFileSync(join(root, folder, program), "");
  }
  return (folder) => join(root, folder);
}

const SERVER = ["initdb", "postgres"];

test("a server on the PATH comes first, then Debian's newest, and a client alone is passed over", () => {
  const at = machine({
    client: ["psql"],
    own: SERVER,
    "debian/9.6/bin": SERVER,
    "debian/15/bin": SERVER,
    "debian/17/bin": ["psql"],
  });
  expect(findPostgres([at("client"), at("own")].join(delimiter), at("debian"))).toBe(at("own"));
  expect(findPostgres(at("client"), at("debian"))).toBe(at("debian/15/bin"));
  expect(() => findPostgres(at("client"), at("missing"))).toThrow(/apt-get install postgresql/);
});

test("a server that does not start says why", { tags: ["postgres"] }, async () => {
  await expect(startPostgres(["no_such_setting=1"])).rejects.toThrow(/did not start.*no_such_setting/s);
});

test("a server and its data do not outlive a process that is killed", { tags: ["postgres"] }, async () => {
  const program = `
    import { startPostgres } from ${JSON.stringify(new URL("../src/postgres.ts", import.meta.url))};
    console.log((await startPostgres()).url);`;
  const owner = spawn(process.execPath, ["--import=tsx", "--input-type=module", "--eval", program]);
  onTestFinished(() => void owner.kill("SIGKILL"));
  const connectionString = String(await once(owner.stdout, "data")).trim();
  const client = new pg.Client({ connectionString }).on("error", () => {});
  await client.connect();
  const [{ data_directory: data }] = (await client.query("SHOW data_directory")).rows;
  expect(existsSync(data)).toBe(true);

  owner.kill("SIGKILL");
  await expect.poll(() => existsSync(data), { timeout: 20_000 }).toBe(false);
  await expect(new pg.Client({ connectionString }).connect()).rejects.toMatchObject({ code: "ECONNREFUSED" });
});
