import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { programTags } from "./test/support/programs.js";
import { SlowFirst } from "./test/support/slow-first.js";

const root = fileURLToPath(new URL(".", import.meta.url));

export default defineConfig(({ mode }) => ({
  resolve: {
    // Tests see the source, so that they need no build and a failure points at the line to change.
    alias: [
      { find: /^contrail-es$/, replacement: `${root}src/index.ts` },
      { find: /^contrail-es\/(\w+)$/, replacement: `${root}src/$1.ts` },
      { find: /^@contrail-es\/([\w-]+)$/, replacement: `${root}packages/$1/src/index.ts` },
      { find: /^@contrail-es\/([\w-]+)\/portable$/, replacement: `${root}packages/$1/src/portable.ts` },
    ],
  },
  test: {
    include:
      mode === "long"
        ? ["test/long/*.long.ts"]
        : ["{packages/*,examples/*,bench}/test/**/*.test.ts", "test/**/*.test.ts"],
    globalSetup: ["test/support/global-setup.ts"],
    setupFiles: ["test/support/file-setup.ts"],
    tags: programTags(),
    sequence: { sequencer: SlowFirst },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Loading the source anew for each file would take a fifth of the time. So a test must undo what it changes globally.
    isolate: mode === "long",
    // Most tests wait on a server, so more files than cores can run at once.
    maxWorkers: mode === "long" ? 1 : 3,
  },
}));
