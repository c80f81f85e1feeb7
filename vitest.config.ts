import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const entries = fileURLToPath(new URL("./src", import.meta.url));

export default defineConfig({
  resolve: {
    // Tests see the source, so that they need no build and a failure points at the line to change.
    alias: [
      { find: /^contrail-es$/, replacement: `${entries}/index.ts` },
      { find: /^contrail-es\/(\w+)$/, replacement: `${entries}/$1.ts` },
    ],
  },
  test: {
    include: ["{packages/*,examples/*,bench}/test/**/*.test.ts", "test/**/*.test.ts"],
    globalSetup: ["test/support/global-setup.ts"],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Most tests wait on a server, so more files than cores can run at once.
    maxWorkers: 3,
  },
});
