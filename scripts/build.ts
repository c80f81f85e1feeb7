import { buildDist } from "./dist.js";
import { repository } from "./files.js";

try {
  buildDist(repository);
} catch (error) {
  console.error(`The build failed.\n${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}
