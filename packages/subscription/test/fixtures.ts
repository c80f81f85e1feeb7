import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { inMemory, memoryLog } from "contrail-es";
import { inject, onTestFinished, vi } from "vitest";
import { Account } from "../../../test/support/account.js";
import { recordingLogger } from "../../../test/support/apps.js";

export const quickly = { firstDelayMs: 2, maxDelayMs: 10 };
export const range = (first, last) => Array.from({ length: last - first + 1 }, (_, at) => first + at);
export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 });
export const reaches = (subscription, state) =>
  vi.waitUntil(
    async () => {
      const status = await subscription.status();
      return status.state === state && status;
    },
    { timeout: 20_000, interval: 5 },
  );

/** A promise, and the function that resolves it. */
export function gate() {
  let open = (_value?) => {};
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

/** An app in memory that closes with the test. Those on one log act as processes. */
export function memoryApp(log = memoryLog(), logger = recordingLogger()) {
  const app = inMemory({ log, logger });
  onTestFinished(() => app.close({ timeoutMs: 200 }));
  return app;
}

/** Stores one commit per amount, and gives their positions. */
export async function deposit(app, amounts, idOf = (_amount) => "a") {
  const positions = [];
  for (const amount of amounts) {
    positions.push((await app.aggregate(Account).execute(idOf(amount), "deposit", { amount })).position);
  }
  return positions;
}

/** Subscribes to deposits, and keeps the amount of each for which `handle` succeeded. */
export async function follow(app, options = {}, handle = (_amount, _context) => {}) {
  const seen = [];
  const Deposited = async ({ data }, context) => {
    await handle(data.amount, context);
    seen.push(data.amount);
  };
  const subscription = await app.subscribe({
    name: "audit",
    from: [Account],
    on: { Deposited },
    backoff: quickly,
    ...options,
  });
  return { ...subscription, seen };
}

/** A handler that throws on one amount. */
export const failOn = (bad) => (amount) => {
  if (amount === bad) throw new Error(`cannot take ${bad}`);
};

/** The JetStream API, as an operator has it. */
export async function operator(servers = inject("natsUrl")) {
  const connection = await connect({ servers });
  onTestFinished(() => connection.close());
  return { connection, manager: await jetstreamManager(connection) };
}

/** Runs a script of this folder in a process of its own, and gathers the lines that it prints. */
export function run(script, settings = {}) {
  const path = fileURLToPath(new URL(script, import.meta.url));
  const child = spawn(process.execPath, [path, JSON.stringify(settings)], { stdio: ["pipe", "pipe", "inherit"] });
  const lines = [];
  createInterface(child.stdout).on("line", (line) => lines.push(line));
  const exited = once(child, "close").then(([code]) => code);
  onTestFinished(() => void child.kill("SIGKILL"));
  return { child, lines, exited };
}
