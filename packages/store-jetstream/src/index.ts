export { type JetStreamLog, openLog } from "./jetstream-log.js";
