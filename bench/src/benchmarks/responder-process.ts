// The other end of a routed call: a node that hosts everything, or a bare responder. It ends with its parent.
import { connect } from "@nats-io/transport-node";
import { Account, Counter, openApp } from "../domain.js";
import type { Setting } from "../benchmark.js";

const [role, name, setting] = JSON.parse(process.argv[2] as string) as ["node" | "responder", string, Setting];
if (role === "node") {
  await (await openApp(setting, name)).cluster.join({ hosts: [Account, Counter] });
} else {
  const connection = await connect({ servers: setting.servers });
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
