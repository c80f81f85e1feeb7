export { kvViews, memoryViews, readKvBuild } from "./storage.js";
