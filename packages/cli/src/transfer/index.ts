export { type CheckOptions, checkFile } from "./check.js";
export { type ExportOptions, exportLog } from "./export.js";
export { type ImportOptions, type ImportPhase, importFile } from "./import.js";
