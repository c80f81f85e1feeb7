export { kvViews, memoryViews } from "./storage.js";
