// The part of this package that runs in a browser too. No file that it reaches may import a module of Node's.
export type { RecordedEvent } from "./events.js";
export { type Position, parsePosition } from "./position.js";
