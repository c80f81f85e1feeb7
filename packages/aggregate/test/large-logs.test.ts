import { randomBytes } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { defineAggregate, inMemory, memoryLog, personal } from "contrail-es";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { Account } from "../../../test/support/account.js";
import { collect, recordingLogger } from "../../../test/support/apps.js";
import { added, defineList, failure } from "./fixtures.js";

const masterKey = randomBytes(32);
const range = (count) => [...Array(count).keys()];
const deposited = { type: "Deposited", data: { amount: 1 } };

/** A log in memory with each commit in a block of its own, unless `layout` says otherwise. `read` has what was fetched. */
function logInBlocks(layout = { blocks: Infinity, entriesPerBlock: 1 }) {
  const read = new Set();
  const noting =
    (call) =>
    async (...args) => {
      const entry = await call(...args);
      if (entry) read.add(entry.sequence);
      return entry;
    };
  const log = { read, blockLayout: async () => layout };
  /** Puts another log's entries behind the same id and bucket, as restoring a backup does. */
  log.restore = (from) =>
    Object.assign(log, from, { id: log.id ?? from.id, get: noting(from.get), last: noting(from.last) });
  return log.restore(memoryLog());
}

/** Runs `work` in a process of its own, which must log no warning. */
async function inProcess(log, work, definition = Account, options = {}) {
  const logger = recordingLogger();
  const app = inMemory({ log, logger, encryption: { masterKey } });
  onTestFinished(() => app.close());
  const result = await work(app.aggregate(definition, options), app);
  await app.close();
  expect(logger.lines.filter((line) => /^(warn|error)/.test(line))).toEqual([]);
  return result;
}

async function coldLoad(log, definition?, options?) {
  return inProcess(
    log,
    async (aggregates) => {
      log.read.clear();
      const { state } = await aggregates.load("a");
      return { state, commits: log.read.size };
    },
    definition,
    options,
  );
}

const append = (log, count, event = deposited, type = "account") =>
  inProcess(log, async (_, app) => {
    for (const _ of range(count)) await app.store.append(type, "a", [event], { expectedVersion: "any" });
  });

const deposits = (count) => async (accounts) => {
  for (const _ of range(count)) await accounts.execute("a", "deposit", { amount: 1 });
};

test("after any command or transaction, a cold load reads three commits, or two and the bucket", async () => {
  const log = logInBlocks();
  for (const version of [...range(9).map((at) => at + 1), ...range(9).map((at) => at + 97)]) {
    if (version === 97) await inProcess(log, deposits(87));
    await inProcess(log, (accounts, app) =>
      version % 3 ? deposits(1)(accounts) : app.transaction((tx) => tx.execute(Account, "a", "deposit", { amount: 1 })),
    );
    const { state, commits } = await inProcess(
      log,
      async (accounts) => {
        // A process checks its first snapshots against a replay.
        if (version >= 100) await accounts.load("a", { version });
        log.read.clear();
        return { state: (await accounts.load("a")).state, commits: log.read.size };
      },
      Account,
    );
    expect(state.balance).toBe(version);
    expect(commits, `at version ${version}`).toBeLessThanOrEqual(version <= 3 ? 3 : 2);
  }
});

test("a history that was only appended is cheap from its second load, also to read or to load in part", async () => {
  const log = logInBlocks();
  await append(log, 40);
  const events = await inProcess(log, (_, app) => collect(app.store.read("account", "a")));
  expect(await coldLoad(log)).toEqual({ state: { balance: 40 }, commits: 40 });
  expect(await coldLoad(log)).toEqual({ state: { balance: 40 }, commits: 1 });
  await inProcess(log, async (accounts) => {
    expect(await collect(accounts.read("a"))).toEqual(events);
    expect((await accounts.load("a", { version: 7 })).state.balance).toBe(7);
    expect((await accounts.load("a", { at: new Date(0) })).state.balance).toBe(0);
  });
  expect(log.read.size).toBe(1);
});

test.each([
  ["a policy without maxBlocks", undefined, { snapshots: { every: 100 } }],
  ["a policy function", undefined, { snapshots: () => false }],
  ["snapshots turned off", undefined, { snapshots: false }],
  ["a higher maxBlocks", undefined, { snapshots: { maxBlocks: 10 } }],
  ["a small log", { blocks: 3, entriesPerBlock: 1 }, {}],
  ["commits that lie together", { blocks: Infinity, entriesPerBlock: 7 }, {}],
])("no copy is written with %s", async (_, layout, options) => {
  const log = logInBlocks(layout);
  await inProcess(log, deposits(10), Account, options);
  expect((await coldLoad(log, Account, options)).commits).toBe(10);
  log.blockLayout = async () => ({ blocks: Infinity, entriesPerBlock: 1 });
  expect((await coldLoad(log)).commits).toBe(10);
});

test("maxBlocks must allow for the bucket and the last commit", () => {
  expect(() => inMemory().aggregate(Account, { snapshots: { maxBlocks: 1 } })).toThrow(failure("INVALID_INPUT"));
});

test("a busy aggregate's copy is written once it is quiet, without reading the log again", async () => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  onTestFinished(() => void vi.useRealTimers());
  const log = logInBlocks();
  await append(log, 5);
  const commitsRead = async () => {
    // This process writes no copy of its own, since it stops short of the last commit.
    log.read.clear();
    await inProcess(log, (accounts) => accounts.load("a", { version: 5 }));
    return log.read.has(10) && log.read.size === 2 ? "old copy" : log.read.size === 1 ? "new copy" : "none";
  };
  await append(log, 5);
  await coldLoad(log);
  await inProcess(log, async (accounts) => {
    for (const _ of range(8)) {
      await deposits(1)(accounts);
      vi.advanceTimersByTime(5_000);
    }
    expect(await commitsRead()).toBe("old copy");
    log.read.clear();
    await vi.advanceTimersByTimeAsync(10_000);
    expect(log.read.size).toBe(0);
    await expect.poll(commitsRead).toBe("new copy");
  });
});

test("a short history follows a change to a function that evolve calls, and may have a class in its state", async () => {
  class Total {
    value = 0;
  }
  const defineTill = (credit) =>
    defineAggregate({
      name: "account",
      events: { Deposited: z.any() },
      commands: {},
      initial: () => new Total(),
      evolve: {
        Deposited: (total, { data }) => {
          // The change to the event must not reach the copy.
          data.amount = credit(data.amount);
          return Object.assign(total, { value: total.value + data.amount });
        },
      },
      decide: {},
    });
  const log = logInBlocks();
  await append(log, 10);
  const [double, triple] = [2, 3].map((factor) => defineTill((amount) => amount * factor));
  expect((await coldLoad(log, double)).state.value).toBe(20);
  expect(await coldLoad(log, triple)).toMatchObject({ state: { value: 30 }, commits: 1 });
});

test("a copy shows nothing of a person who is forgotten", async () => {
  const Details = z.object({ email: z.string() });
  const Member = defineAggregate({
    name: "member",
    events: { Joined: personal(Details, { fields: ["email"] }) },
    commands: { join: Details },
    initial: () => ({}),
    evolve: { Joined: (_state, { data }) => data },
    decide: { join: (_state, data) => [{ type: "Joined", data }] },
  });
  const log = logInBlocks();
  const join = async (members) => {
    for (const _ of range(6)) await members.execute("a", "join", { email: "a@example.com" });
  };
  await inProcess(log, join, Member);
  const before = await coldLoad(log, Member);
  await inProcess(log, (_, app) => app.forget("a"));
  const after = await coldLoad(log, Member);
  expect([before.state, after.state]).toEqual([{ email: "a@example.com" }, { email: { $forgotten: true } }]);
  expect(Math.max(before.commits, after.commits)).toBeLessThanOrEqual(2);
});

test.each([6, 10, 12])("a copy of 10 commits is not used for a restored log with %i others", async (count) => {
  const log = logInBlocks();
  await inProcess(log, deposits(10));
  log.restore(memoryLog());
  await append(log, count, { type: "Deposited", data: { amount: 5 } });
  expect((await coldLoad(log)).state.balance).toBe(5 * count);
  expect(await coldLoad(log)).toEqual({ state: { balance: 5 * count }, commits: 1 });
});

test("a command id in a copied history is known as a repeat", async () => {
  const log = logInBlocks();
  const deposit = (accounts) => accounts.execute("a", "deposit", { amount: 1 }, { commandId: "first" });
  const first = await inProcess(log, deposit);
  await inProcess(log, deposits(10));
  expect(await inProcess(log, deposit)).toEqual(first);
});

test("a history that is too large to copy is loaded from the log, with no warning", async () => {
  const log = logInBlocks();
  const { List } = defineList();
  await append(log, 5, added("x".repeat(900_000)), "list");
  await coldLoad(log, List);
  expect((await coldLoad(log, List)).commits).toBe(5);
});

test("no load waits for the sampled check of a scattered history, which still finds a stale snapshot", async () => {
  const log = logInBlocks();
  let fee = 0;
  const Till = defineAggregate({
    name: "account",
    events: { Deposited: z.any() },
    commands: {},
    initial: () => 0,
    evolve: { Deposited: (total) => total + 1 - fee },
    decide: {},
  });
  const options = { cacheSize: 0, snapshots: { every: 5, maxBlocks: 3 } };
  await append(log, 5);
  await coldLoad(log, Till, options);
  const logger = recordingLogger();
  const app = inMemory({ log, logger });
  onTestFinished(() => app.close());
  const tills = app.aggregate(Till, options);
  await tills.load("a");
  fee = 1;
  const { get } = log;
  const held = [];
  log.get = (...args) => new Promise((resolve) => held.push(() => resolve(get(...args))));
  let loads = 0;
  for (; held.length === 0; loads++) expect((await tills.load("a")).state).toBe(5);
  expect(loads).toBeGreaterThanOrEqual(5 * 16);
  log.get = get;
  for (const release of held) release();
  await expect.poll(() => logger.lines.join()).toMatch(/differs from a replay/);
  expect((await tills.load("a")).state).toBe(0);
});

test.each([
  ["loads all", (accounts) => accounts.load("a")],
  ["reads only the last", (accounts) => collect(accounts.read("a", { fromVersion: 7 }))],
])("a process that remembers lost commits does not copy them when it %s of their successors", async (_, use) => {
  const log = logInBlocks();
  await append(log, 6);
  const work = async (accounts) => {
    await accounts.load("a");
    log.restore(memoryLog());
    await append(log, 7, { type: "Deposited", data: { amount: 5 } });
    await use(accounts);
    await deposits(2)(accounts);
  };
  await inProcess(log, work, Account, { cacheSize: 0 });
  expect((await coldLoad(log)).state.balance).toBe(37);
});

test("close gives up a copy whose history the log is slow to give", async () => {
  const log = logInBlocks();
  const logger = recordingLogger();
  const app = inMemory({ log, logger, timeoutMs: 200 });
  await deposits(5)(app.aggregate(Account));
  log.last = (_type, _id, { signal }) =>
    new Promise((_, reject) => signal?.addEventListener("abort", () => reject(signal.reason)));
  await app.close();
  expect(logger.lines.filter((line) => /^(warn|error)/.test(line))).toEqual([]);
  expect(logger.lines.join()).toMatch(/was skipped/);
});

test("the states that wait for a snapshot are no more than a small cache allows", async () => {
  const log = logInBlocks();
  const options = { cacheSize: 10, snapshots: { every: 4, maxBlocks: 2 } };
  const work = async (accounts) => {
    for (const _ of range(5)) {
      for (const id of range(101)) await accounts.execute(`${id}`, "deposit", { amount: 1 });
      await setImmediate();
    }
    // Another process finds the first one's snapshot, although no quiet period has passed.
    const commitsRead = async (others) => {
      await others.load("100", { version: 4 });
      log.read.clear();
      await others.load("0", { version: 5 });
      return log.read.size;
    };
    await expect.poll(() => inProcess(log, commitsRead, Account, options)).toBe(1);
  };
  await inProcess(log, work, Account, options);
});
