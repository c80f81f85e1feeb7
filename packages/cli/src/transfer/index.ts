export { type ExportOptions, exportLog } from "./export.js";
export { type ImportLog, type ImportOptions, type ImportPhase, importFile } from "./import.js";
