// Runs the checkout until it is killed, and prints each error that it logs.
import { connect } from "contrail-es";
import { checkoutWith } from "./domain.mjs";

const { url, mistake, ...options } = JSON.parse(process.argv[2]);
const quiet = () => {};
const app = await connect({
  ...options,
  logger: { debug: quiet, info: quiet, warn: quiet, error: (message) => console.log(message) },
});
await app.workflow(checkoutWith(url, mistake));
process.stdin.resume().on("end", () => process.exit());
