export { type Claim, Leases } from "./leases.js";
export { Mirror } from "./watched-keys.js";
