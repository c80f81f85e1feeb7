import { readFileSync } from "node:fs";
import { join, posix } from "node:path";

/** An entry of the published package. */
export interface Entry {
  /** What users import, such as `contrail-es/http`. */
  readonly specifier: string;
  /** Its file in `src` and in `dist`, with no extension. */
  readonly file: string;
}

/** The entries under `exports` in the package.json at `root`. */
export function entriesOf(root: string): Entry[] {
  const { name, exports = {} } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  return Object.entries<{ default?: string }>(exports).flatMap(([path, conditions]) =>
    conditions.default ? { specifier: name + path.slice(1), file: posix.basename(conditions.default, ".js") } : [],
  );
}
