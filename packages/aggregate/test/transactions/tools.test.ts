import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { context, trace } from "@opentelemetry/api";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import { expect, onTestFinished, test } from "vitest";
import { Account } from "../../../../test/support/account.js";
import { newNamespace, openApp } from "../../../../test/support/apps.js";
import { on } from "../../../cli/test/contrail.js";
import { balances, deposit, memoryApp, transfer } from "./fixtures.js";

test("a repeat is still known after an export and an import", async () => {
  const [source, target] = [newNamespace(), newNamespace()];
  const app = await openApp({ namespace: source });
  await deposit(app, "a", 10);
  const first = await app.transaction(transfer("a", "b", 1), { commandId: "t" });

  const dir = mkdtempSync(join(tmpdir(), "contrail-transactions-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const file = join(dir, "log.ndjson");
  writeFileSync(file, (await on(source)("export")).stdout);
  expect(await on(target)("import", file)).toMatchObject({ code: 0 });
  expect(await on(target)("verify")).toMatchObject({ code: 0 });

  const copy = await openApp({ namespace: target });
  expect(await copy.transaction(transfer("a", "b", 1), { commandId: "t" })).toEqual(first);
  expect(await balances(copy, "a", "b")).toEqual([9, 1]);
});

test("a handler's span is below that of the transaction", async () => {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  onTestFinished(() => {
    trace.disable();
    context.disable();
  });
  const app = memoryApp();
  await deposit(app, "a", 10);
  await app.transaction(transfer("a", "b", 1));
  const audit = await app.subscribe({ name: "audit", from: [Account], on: { Withdrawn() {} } });
  await audit.waitFor(await app.store.head());
  const named = (name) => exporter.getFinishedSpans().find((span) => span.name === name);
  expect(named("handle audit").parentSpanContext.spanId).toBe(named("transaction").spanContext().spanId);
});
