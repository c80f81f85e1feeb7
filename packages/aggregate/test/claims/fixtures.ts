import { randomBytes } from "node:crypto";
import { defineAggregate, inMemory, memoryLog, personal } from "contrail-es";
import { onTestFinished } from "vitest";
import { z } from "zod";
import { collect, recordingLogger } from "../../../../test/support/apps.js";

export const ADDRESS = "ada@example.com";
export const TAKEN = { code: "REJECTED", reason: "taken" };

const Email = z.object({ email: z.string() });
export const User = defineAggregate({
  name: "user",
  events: { EmailSet: personal(Email, { fields: ["email"] }) },
  commands: { setEmail: Email },
  initial: () => ({ email: undefined }),
  evolve: { EmailSet: (_state, { data }) => data },
  decide: { setEmail: (_state, data) => [{ type: "EmailSet", data }] },
});

export const claim = (app, value, owner, options?) => app.transaction((tx) => tx.claim("email", value, owner), options);
export const release = (app, value, owner, options?) =>
  app.transaction((tx) => tx.release("email", value, owner), options);
export const ownerOf = (app, value) => app.transaction((tx) => tx.ownerOf("email", value));

/** A key store whose `records` a test can look at and change. */
export function memoryKeyStore() {
  const records = new Map();
  return {
    records,
    read: async (name) => records.get(name),
    async write(name, value, revision) {
      if ((records.get(name)?.revision ?? 0) !== revision) return false;
      records.set(name, { value, revision: revision + 1 });
      return true;
    },
    names: async () => [...records.keys()],
  };
}

/** A log and a key store in memory. `open` gives another app on them, whose cached keys outlast the test. */
export function memoryNamespace() {
  const [log, keyStore, masterKey] = [memoryLog(), memoryKeyStore(), randomBytes(32)];
  function open(encryption = {}, options = {}) {
    const all = { masterKey, keyStore, cacheMs: 600_000, ...encryption };
    const app = inMemory({ log, logger: recordingLogger(), encryption: all, ...options });
    onTestFinished(() => app.close());
    return app;
  }
  async function entries() {
    const wait = { timeoutMs: 5_000 };
    return (await collect(log.scan({ after: 0, through: await log.lastSequence(wait) }, wait))).flat();
  }
  const claimEntries = async () =>
    (await entries()).filter(({ aggregateId }) => aggregateId.startsWith("contrail:claim:"));
  return { log, keyStore, masterKey, open, entries, claimEntries };
}

/** A callback that moves a user to another address. */
export const changeEmail = (userId, email) => async (tx) => {
  const { state } = await tx.load(User, userId);
  if (typeof state.email === "string") await tx.release("email", state.email, userId);
  await tx.claim("email", email, userId);
  await tx.execute(User, userId, "setEmail", { email });
};
