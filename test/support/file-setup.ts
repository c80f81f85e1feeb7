// Runs before each test file is loaded.
import { TestRunner } from "vitest";
import { needs } from "./needs.js";

if (TestRunner.getCurrentSuite().file.name.startsWith("packages/postgres-views/test/")) needs("postgres");
