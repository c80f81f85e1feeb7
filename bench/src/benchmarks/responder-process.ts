// The other end of a routed call: a node that hosts everything, or a bare responder. It ends with its parent.
import { connect } from "@nats-io/transport-node";
import type { Environment } from "../benchmark.js";
import { Account, Counter, openApp } from "../domain.js";

const [role, name, environment] = JSON.parse(process.argv[2] as string) as ["node" | "responder", string, Environment];
if (role === "node") {
  await (await openApp(environment, name)).cluster.join({ hosts: [Account, Counter] });
} else {
  const connection = await connect({ servers: environment.servers });
  let total = 0;
  connection.subscribe(name, {
    callback(_error, request) {
      total += request.json<{ amount: number }>().amount;
      request.respond(JSON.stringify(total));
    },
  });
  await connection.flush();
}
process.once("disconnect", () => process.exit());
process.send?.("ready");
