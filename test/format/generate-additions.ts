// Wrote the fixtures in 1.1. See "Stored formats" in docs/internals/contributing.md.
import { setTimeout as sleep } from "node:timers/promises";
import { connect, isContrailError } from "contrail-es";
import { startServer } from "contrail-es/server";
import { manualClock } from "contrail-es/testing";
import { newFixtures } from "./dump.js";

const { domain, dumpStreams } = await newFixtures("1.1");
const { Order, namespace, masterKey, register } = domain;

async function writeHistory(app) {
  const clock = manualClock(domain.began);
  const definition = domain.payment(domain.chargeAtFirst, true);
  /** Places an order, and waits until the last step of its payment has this type. */
  async function place(id: string, type: string) {
    await app.aggregate(Order).execute(id, "note", { text: "placed" }, { metadata: { tenant: "acme" } });
    for (let last = ""; last !== type; await sleep(10))
      for await (const step of app.store.read("$workflow:payment", id)) last = step.type;
  }

  const first = await app.workflow(definition, { clock });
  for (const suffix of ["", "-secret"]) {
    await place(`paid${suffix}`, "CommandsDone");
    await place(`declined${suffix}`, "CallFailed");
    await place(`retrying${suffix}`, "AttemptFailed");
    await place(`unhandled${suffix}`, "OutcomeStored");
  }
  await place("retrying-forgotten-secret", "AttemptFailed");
  await app.forget("retrying-forgotten-secret");
  await place("cancelled", "EventHandled");
  await first.cancel("cancelled");
  await first.result("cancelled");
  await place("interrupted", "EventHandled");
  await first.stop();

  const reminder = await app.workflow(domain.reminder(2), { clock });
  await reminder.waitFor(await app.store.head());
  await reminder.stop();
  // Nothing runs the workflow, so the request stays.
  await reminder.cancel("declined", { timeoutMs: 3_000 }).catch((error) => {
    if (!isContrailError(error, "TIMEOUT")) throw error;
  });

  for (const who of ["kept", "released", "gone"]) await register(app, who);
  await app.transaction((tx) => tx.release("email", "released@example.com", "released"));
  await app.forget("gone");

  // Still running at the dump, as a crash leaves an attempt.
  await app.workflow(definition, { clock });
  await place("running", "EventHandled");
}

const server = await startServer({ sync: false });
try {
  await using app = await connect({ servers: server.url, namespace, encryption: { masterKey } });
  await writeHistory(app);
  await dumpStreams(server.url);
} finally {
  await server.stop();
}
