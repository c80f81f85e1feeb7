export { kvCheckpoints } from "./checkpoints.js";
export { kvSnapshots } from "./snapshots.js";
