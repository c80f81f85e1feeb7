import assert from "node:assert/strict";
import { createRequire } from "node:module";
import * as testing from "contrail-es/testing";

assert.notDeepEqual(Object.keys(testing), []);

// Loading the entry proves that these are optional only if they are really absent.
for (const peer of ["vitest", "testcontainers", "pg"]) {
  assert.throws(() => createRequire(import.meta.url).resolve(`${peer}/package.json`), { code: "MODULE_NOT_FOUND" });
}
