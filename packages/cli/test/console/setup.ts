import { createRequire } from "node:module";
import { inject, onTestFinished } from "vitest";
import { newNamespace, openApp, recordingLogger } from "../../../../test/support/apps.js";

// From the build, since only there are the page's scripts JavaScript. `require` spares it vitest's transform.
const require = createRequire(import.meta.url);
const { serveConsole } = require("../../../../dist/packages/cli/console/serve.js");
const { browseViews, inspect } = require("../../../../dist/packages/app/index.js");
const { openClient } = require("../../../../dist/packages/connection/index.js");
const { findLog, openLog } = require("../../../../dist/packages/store-jetstream/index.js");

export const WAIT = { timeoutMs: 30_000 };

/** A console with connections of its own to `servers`, and an app that works in its namespace. */
export async function openConsole(servers = inject("natsUrl")) {
  const namespace = newNamespace();
  const app = await openApp({ namespace });
  const client = await openClient({ servers }, namespace, recordingLogger(), WAIT);
  // As in the command, the console's own log cannot be written to.
  const readOnly = await findLog(client, WAIT);
  const observer = inspect(client, readOnly, { logger: recordingLogger() });
  onTestFinished(() => observer.close({ timeoutMs: 1_000 }).finally(() => client.close({ timeoutMs: 1_000 })));
  const log = await openLog(client, undefined, WAIT);
  const serve = async (port) => {
    const opened = { app: observer, client, log: readOnly, namespace };
    const served = await serveConsole({ ...opened, views: browseViews(opened, {}), port });
    onTestFinished(() => served.close());
    return served;
  };
  const put = (type, id, event) => app.store.append(type, id, [event].flat(), { expectedVersion: "any" });
  return { ...(await serve(0)), app, log, namespace, serve, put };
}
