export { kvSnapshots } from "./snapshots.js";
