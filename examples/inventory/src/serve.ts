import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { metrics } from "@opentelemetry/api";
import { PrometheusExporter } from "@opentelemetry/exporter-prometheus";
import { MeterProvider } from "@opentelemetry/sdk-metrics";
import { connect } from "contrail-es";
import { createHandler, toNodeListener } from "contrail-es/http";
import { startServer } from "contrail-es/server";
import { Item } from "./item.js";
import { ItemList } from "./item-list.js";
import { alertOnLowStock } from "./low-stock.js";
import { Sales } from "./sales.js";

// Before `connect`, which makes no instruments unless there is a provider.
const prometheus = new PrometheusExporter({ preventServerStart: true, withoutScopeInfo: true });
metrics.setGlobalMeterProvider(new MeterProvider({ readers: [prometheus] }));

await using nats = await startServer();
await using app = await connect({ servers: nats.url, namespace: "inventory" });
await alertOnLowStock(app, ({ item, left }) => console.log(`Low stock: ${item}, ${left} left`));

const handler = createHandler(app, {
  aggregates: [Item],
  views: [await app.project(ItemList), await app.project(Sales)],
  feed: true,
  // Anyone may read. A real service would verify a token here, and take the user from it.
  authorize(request, target) {
    if (target.kind !== "command") return true;
    return { allow: request.headers.get("authorization") === "Bearer demo", metadata: { user: "demo" } };
  },
});

const api = toNodeListener(handler);
const server = createServer((request, response) =>
  request.url === "/metrics" ? prometheus.getMetricsRequestHandler(request, response) : api(request, response),
).listen(Number(process.env.PORT ?? 3000), "127.0.0.1");
await once(server, "listening");
const interrupted = Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
console.log(`Serving http://127.0.0.1:${(server.address() as AddressInfo).port}`);

await interrupted;
server.close();
// Closing the app lets commands finish, and ends the responses that follow the feed.
await app.close();
server.closeAllConnections();
