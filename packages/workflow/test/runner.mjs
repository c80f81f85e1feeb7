// Runs the checkout workflow until it is killed.
import { connect } from "contrail-es";
import { Checkout } from "./shop.mjs";

const { partitions, ...options } = JSON.parse(process.argv[2]);
const quiet = () => {};
const app = await connect({ ...options, logger: { debug: quiet, info: quiet, warn: quiet, error: quiet } });
await app.workflow(Checkout, { partitions });
console.log("running");
process.stdin.resume().on("end", () => process.exit());
