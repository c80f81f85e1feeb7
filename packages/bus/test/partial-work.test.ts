import { defineActor, inMemory, reject } from "contrail-es";
import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { Account } from "../../../test/support/account.js";
import { recordingLogger } from "../../../test/support/apps.js";
import { journal } from "../../cluster/test/fixtures.js";

const money = { amount: 1 };
const writes = {
  command: (app, expectedVersion) => app.aggregate(Account).execute("a", "deposit", money, { expectedVersion }),
  "routed command": (app, expectedVersion) =>
    app.cluster.aggregate(Account).execute("a", "deposit", money, { expectedVersion }),
  transaction: (app, expectedVersion) =>
    app.transaction((tx) => tx.execute(Account, "a", "deposit", money, { expectedVersion })),
  append: (app, expectedVersion) => app.store.append("note", "a", [{ type: "Noted", data: 1 }], { expectedVersion }),
};

/** Runs `work` as the handler of one message, and gives what its sender is told of the failure. */
async function failureOf(via, work) {
  const app = inMemory({ logger: recordingLogger() });
  onTestFinished(() => app.close());
  const handler = () => work(app);
  const Clerk = defineActor({
    name: "clerk",
    messages: { work: z.void() },
    initial: () => ({}),
    on: { work: handler },
  });
  await app.cluster.join({ hosts: [Account, Clerk] });
  await app.bus.subscribe("work", handler);
  const actors = via === "an actor" ? app.actor(Clerk) : app.cluster.actor(Clerk);
  const call = via === "a responder" ? app.bus.request("work") : actors.ask("x", "work");
  return call.then(expect.unreachable, (error) => error);
}

describe.each(["a responder", "an actor", "a routed actor"])("%s", (via) => {
  test.each(Object.entries(writes))("whose %s is stored gives no code that says nothing was", async (_name, write) => {
    const error = await failureOf(via, (app) => write(app, 0).then(() => write(app, 0)));
    expect(error).toMatchObject({ code: "OUTCOME_UNKNOWN", cause: { code: "VERSION_CONFLICT" } });
  });

  test.each(Object.entries(writes))("whose every %s conflicts passes the conflict on", async (_name, write) => {
    const error = await failureOf(via, (app) => write(app, 7).catch(() => write(app, 8)));
    expect(error).toMatchObject({ code: "VERSION_CONFLICT", expectedVersion: 8 });
  });

  test("may still reject after it has stored something", async () => {
    const error = await failureOf(via, (app) => writes.command(app, 0).then(() => Promise.reject(reject("no"))));
    expect(error).toMatchObject({ code: "REJECTED", reason: "no" });
  });
});

test("a routed decide passes on a conflict of its own only if it has stored nothing", async () => {
  const app = inMemory({ logger: recordingLogger() });
  onTestFinished(() => app.close());
  const Journal = journal(() => writes.command(app, 0).then(() => writes.command(app, 0)));
  await app.cluster.join({ hosts: [Journal] });
  const note = () => app.cluster.aggregate(Journal).execute("x", "note", 1);
  await expect(note()).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN", cause: { code: "VERSION_CONFLICT" } });
  await expect(note()).rejects.toMatchObject({ code: "VERSION_CONFLICT" });
});
