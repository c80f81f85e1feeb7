import assert from "node:assert/strict";
import type { App } from "contrail-es";
import { type Benchmark, type Contender, freshName } from "../benchmark.js";
import { underLoad } from "../concurrent-calls.js";
import { withConflicts } from "../conflicts.js";
import { DEPOSIT, openApp } from "../domain.js";
import { openRawLog } from "../raw-log.js";
import { TRANSFER } from "./costs.js";
import { aggregateIdFor, appender, appenders } from "./writes.js";

const CALLERS = 64;
const pick = (caller: number, turn: number): string => aggregateIdFor(CALLERS, caller, turn);

/** Another app wins each race. The loser cannot know that, so its commit is sent, and it is the server that refuses. */
const contrail: Contender = async (environment) => ({
  async run() {
    const namespace = freshName();
    await using app = await openApp(environment, namespace);
    await using rival = await openApp(environment, namespace);
    const create = ({ store }: App, id: string): Promise<unknown> =>
      store.append("account", id, [{ type: "Deposited", data: DEPOSIT }], { expectedVersion: 0 });
    const call = withConflicts(appender(app, CALLERS), async (id) => {
      await create(rival, id);
      await assert.rejects(create(app, id), { code: "VERSION_CONFLICT" });
    });
    const sample = await underLoad(CALLERS, environment.seconds, call);
    assert.equal((await app.store.stats()).events, sample.calls);
    return sample;
  },
  close: async () => {},
});

const raw: Contender = async (environment) => ({
  async run() {
    await using log = await openRawLog(environment);
    const call = withConflicts(
      (caller, turn) => log.append(pick(caller, turn)),
      (id) => log.append(id).then(() => log.appendInConflict(id)),
    );
    const sample = await underLoad(CALLERS, environment.seconds, call);
    assert.equal(await log.count(), sample.calls);
    return sample;
  },
  close: async () => {},
});

const emmett: Contender = async (environment) =>
  (await import("../emmett/writes.js")).conflictingAppends(environment, CALLERS, pick);

export const ONE_REPLICA: readonly Benchmark[] = [
  { id: "slow-append", title: "Append, 64 writers", contenders: appenders(CALLERS) },
  {
    id: "slow-conflicts",
    title: "The same, with 2% of the appends in conflict",
    contenders: { contrail, raw, emmett },
  },
  { id: "slow-transaction", title: "Transaction over two aggregates, 64 callers", contenders: TRANSFER },
].map((row) => ({ ...row, sync: true, slowDisk: true }));
