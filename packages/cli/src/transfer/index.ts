export { type ExportOptions, exportLog } from "./export.js";
export { type ImportOptions, type ImportPhase, importFile } from "./import.js";
export { type CheckOptions, checkFile } from "./reading/check.js";
