// Run as a process of its own: it prints how each connect ended, and must then exit unaided.
import { connect } from "../../app/src/index.js";

const attempts = JSON.parse(process.argv[2]).map((options) =>
  connect({ namespace: "give-up", ...options }).then(
    (app) => app.close().then(() => "connected"),
    (error) => error.code,
  ),
);
console.log(JSON.stringify(await Promise.all(attempts)));
