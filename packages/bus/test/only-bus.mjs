// Uses the built bus, and prints the URL of each script that this loads.
import { Session } from "node:inspector";

const [servers, namespace] = process.argv.slice(2);
const { connectBus } = await import("../../../dist/bus.js");
const bus = await connectBus({ servers, namespace });
await bus.subscribe("echo", ({ data }) => data);
await bus.request("echo", 1);
await bus.close();

const session = new Session();
session.connect();
session.on("Debugger.scriptParsed", ({ params }) => console.log(params.url));
session.post("Debugger.enable");
session.disconnect();
