export type { Claim } from "./claim.js";
export { Leases } from "./leases.js";
export { WatchedKeys } from "./watched-keys.js";
