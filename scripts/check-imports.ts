import { repository } from "./files.js";
import { importViolations } from "./imports/rules.js";

const violations = importViolations(repository);
if (violations.length > 0) {
  console.error(`${violations.join("\n")}\n\nThe import rule is explained in docs/internals/contributing.md.`);
  process.exitCode = 1;
}
