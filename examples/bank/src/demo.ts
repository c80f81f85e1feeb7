import assert from "node:assert/strict";
import { type App, type ContrailError, connect, type ErrorCode, isContrailError } from "contrail-es";
import { startServer } from "contrail-es/server";
import { Account } from "./account.js";
import { Totals } from "./totals.js";

const heading = (text: string): void => console.log(`\n${text}`);
const say = (text: string): void => console.log(`  ${text}`);

async function refusal(attempt: Promise<unknown>, code: ErrorCode): Promise<ContrailError> {
  const error = await attempt.catch((thrown: unknown) => thrown);
  assert.ok(isContrailError(error, code), `Expected ${code}`);
  return error;
}

async function balancesIn(app: App): Promise<Record<string, number>> {
  const balances: Record<string, number> = {};
  for (const id of ["checking", "savings"]) balances[id] = (await app.aggregate(Account).load(id)).state.balance;
  say(JSON.stringify(balances));
  return balances;
}

await using server = await startServer();
console.log(`Started nats-server at ${server.url}, with fsync on.`);
await using app = await connect({ servers: server.url, namespace: "bank" });
const accounts = app.aggregate(Account);

heading("Commands become events");
await accounts.execute("checking", "open", { owner: "Corner Bakery" });
await accounts.execute("savings", "open", { owner: "Corner Bakery" });
await accounts.execute("checking", "deposit", { amount: 100 });
await accounts.execute("checking", "withdraw", { amount: 30 });
for await (const { aggregateId, version, type, data } of app.store.readAll()) {
  say(`${aggregateId} v${version} ${type} ${JSON.stringify(data)}`);
}

heading("A command sent twice with one id is applied once");
for (const attempt of [1, 2]) {
  const { state } = await accounts.execute("savings", "deposit", { amount: 500 }, { commandId: "payroll-1" });
  say(`attempt ${attempt}: balance ${state.balance}`);
}

heading("A rejection stores nothing");
const rejected = await refusal(accounts.execute("checking", "withdraw", { amount: 1_000 }), "REJECTED");
say(`withdraw 1000: ${rejected.code} (${rejected.reason})`);

heading("Of two writers who saw the same version, one wins");
const [first, second] = await Promise.all([accounts.load("checking"), accounts.load("checking")]);
first.raise("Withdrawn", { amount: 50 });
second.raise("Withdrawn", { amount: 60 });
say(`first: saved as version ${(await accounts.save(first)).version}`);
const conflict = await refusal(accounts.save(second), "VERSION_CONFLICT");
say(`second: ${conflict.code} (expected version ${conflict.expectedVersion}, found ${conflict.actualVersion})`);

heading("Time travel");
for (const version of [2, 3, 4]) {
  say(`checking at version ${version}: ${(await accounts.load("checking", { version })).state.balance}`);
}

heading("A transfer is stored whole or not at all");
const transfer = (from: string, to: string, amount: number): Promise<void> =>
  app.transaction(async (tx) => {
    await tx.execute(Account, from, "withdraw", { amount });
    await tx.execute(Account, to, "deposit", { amount });
  });
await transfer("savings", "checking", 200);
say("200 from savings to checking: stored");
const halfway = await refusal(transfer("savings", "nowhere", 50), "REJECTED");
say(`50 from savings to nowhere: ${halfway.code} (${halfway.reason})`);
say(`savings: ${(await accounts.load("savings")).state.balance}`);

heading("A view catches up with the log, and a read can wait for a write");
const totals = await app.project(Totals);
const { position } = await accounts.execute("holiday", "open", { owner: "Corner Bakery" });
const held = await totals.get("bank", { after: position });
say(JSON.stringify(held));

heading("Balances before the crash");
const before = await balancesIn(app);
await app.close();
await server.kill();
await server.restart();

heading("Balances after SIGKILL and a restart of the server, read by a new app");
await using after = await connect({ servers: server.url, namespace: "bank" });
assert.deepEqual(await balancesIn(after), before);
const heldAfter = await (await after.project(Totals)).get("bank", { after: position });
say(JSON.stringify(heldAfter));
assert.deepEqual(heldAfter, held);
console.log("\nNothing was lost.");
