// Serves the school and a site's files on a port, and prints that port. Its parent kills it.
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { connect } from "contrail-es";
import { toNodeListener } from "contrail-es/http";
import { serveSchool, withFiles } from "./school.mjs";

const { connection, port, files } = await json(process.stdin);
const { handler } = await serveSchool(await connect(connection));
const server = createServer(toNodeListener(withFiles(files, handler)));
server.listen(port, "127.0.0.1", () => console.log(server.address().port));
