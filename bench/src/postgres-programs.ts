import { existsSync, readdirSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";

// Debian and Ubuntu keep the server's programs off the PATH, in a folder per major version.
const DEBIAN = "/usr/lib/postgresql";

/** The folder of the machine's own `initdb` and `postgres`: the first on the PATH, else Debian's newest. */
export function findPostgres(path: string = process.env.PATH ?? "", debian: string = DEBIAN): string {
  const versions = existsSync(debian) ? readdirSync(debian) : [];
  versions.sort((a, b) => b.localeCompare(a, "en", { numeric: true }));
  const folders = [...path.split(delimiter).filter(Boolean), ...versions.map((name) => join(debian, name, "bin"))];
  const found = folders.find((folder) => ["initdb", "postgres"].every((name) => existsSync(join(folder, name))));
  if (found) return resolve(found);
  throw new Error(
    "There is no PostgreSQL server to start. Install version 13 or later (on Debian: apt-get install postgresql), or put the folder that holds its initdb and postgres on the PATH.",
  );
}
