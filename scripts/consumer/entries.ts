import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { createHandler } from "contrail-es/http";

// Named here so that its declarations are compiled too. Those of `postgres` need the peers.
assert.equal(typeof createHandler, "function");

const { name, exports } = createRequire(import.meta.url)("contrail-es/package.json");
for (const entry of Object.keys(exports).filter((path) => !path.endsWith(".json"))) {
  assert.notDeepEqual(Object.keys(await import(`${name}${entry.slice(1)}`)), [], entry);
}
