import { defineAggregate, inMemory, memoryLog } from "contrail-es";
import { onTestFinished } from "vitest";
import { z } from "zod";
import { Account } from "../../../../test/support/account.js";
import { collect, newNamespace, openApp, recordingLogger } from "../../../../test/support/apps.js";

export const range = (count) => [...Array(count).keys()];

/** Stores each item of its input as an event. */
export const Journal = defineAggregate({
  name: "journal",
  events: { Noted: z.any() },
  commands: { note: z.array(z.any()) },
  initial: () => ({ count: 0 }),
  evolve: { Noted: ({ count }) => ({ count: count + 1 }) },
  decide: { note: (_state, items) => items.map((data) => ({ type: "Noted", data })) },
});

/** An app on a log in memory, which closes with the test. */
export function memoryApp(log = memoryLog()) {
  const app = inMemory({ log, logger: recordingLogger() });
  onTestFinished(() => app.close());
  return app;
}

/** Two apps that share a log and nothing else, by where that log is. */
export const PAIRS = {
  "in memory": async () => {
    const log = memoryLog();
    return [memoryApp(log), memoryApp(log)];
  },
  "on JetStream": async () => {
    const namespace = newNamespace();
    return [await openApp({ namespace }), await openApp({ namespace })];
  },
};

export const deposit = (app, id, amount, options?) =>
  app.aggregate(Account).execute(id, "deposit", { amount }, options);

/** A callback that moves money, and gives the outcomes of both commands. */
export const transfer = (from, to, amount) => async (tx) => [
  await tx.execute(Account, from, "withdraw", { amount }),
  await tx.execute(Account, to, "deposit", { amount }),
];

export const balances = (app, ...ids) =>
  Promise.all(ids.map(async (id) => (await app.aggregate(Account).load(id)).state.balance));

export const eventsIn = (app) => collect(app.store.readAll());

/** A callback that notes something in one journal only while another is empty. Two that cross make a write skew. */
export const noteIfEmpty = (written, read) => async (tx) => {
  if ((await tx.load(Journal, read)).version > 0) return false;
  await tx.execute(Journal, written, "note", [1]);
  return true;
};
