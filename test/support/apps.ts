import { randomBytes } from "node:crypto";
import { connect } from "contrail-es";
import { inject, onTestFinished } from "vitest";

/** A namespace that no other test uses. */
export function newNamespace() {
  return `test-${randomBytes(6).toString("hex")}`;
}

/** A logger that keeps what it is told, as "level: message". */
export function recordingLogger() {
  const lines = [];
  const level = (name) => (message) => lines.push(`${name}: ${message}`);
  return { lines, debug: level("debug"), info: level("info"), warn: level("warn"), error: level("error") };
}

/** An app that closes with the test. By default it is quiet, on the shared server, and in a new namespace. */
export async function openApp(options = {}) {
  const where = options.connection ? {} : { servers: inject("natsUrl") };
  const app = await connect({ ...where, namespace: newNamespace(), logger: recordingLogger(), ...options });
  onTestFinished(() => app.close({ timeoutMs: 1_000 }));
  return app;
}

/** All that an async iterable gives. */
export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}
