const assert = require("node:assert/strict");

// A program that both requires and imports Contrail gets one copy of it, whether Node runs it or it is bundled.
import("contrail-es").then((imported) => {
  assert.equal(require("contrail-es").connect, imported.connect);
  console.log("done");
});
