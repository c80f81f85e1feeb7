export { type Claim, Leases } from "./leases.js";
export { WatchedKeys } from "./watched-keys.js";
