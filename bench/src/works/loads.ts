import assert from "node:assert/strict";
import { AckPolicy } from "@nats-io/jetstream";
import { Account, DEPOSIT, openApp } from "../domain.js";
import { inParallel, underLoad } from "../load.js";
import { openRawLog } from "../raw.js";
import type { Contender, Setting, Work } from "../work.js";

const CALLERS = 32;
const COMMITS = 10;

const aggregatesOf = ({ scale }: Setting): number => Math.ceil(10_000 * scale);

/** Writes round after round, so that each history is spread over the whole log. */
async function fill(
  setting: Setting,
  append: (id: string, version: number) => Promise<unknown>,
): Promise<() => string> {
  const count = aggregatesOf(setting);
  for (let version = 0; version < COMMITS; version++)
    await inParallel(count, 64, (index) => append(`a${index}`, version));
  let next = 0;
  return () => `a${(next++ * 7_919) % count}`;
}

const contrail: Contender = async (setting) => {
  const app = await openApp(setting);
  const event = { type: "Deposited", data: DEPOSIT };
  const nextId = await fill(setting, (id, expectedVersion) =>
    app.store.append("account", id, [event], { expectedVersion }),
  );
  const accounts = app.aggregate(Account, { cacheSize: 0 });
  return {
    run: () =>
      underLoad(CALLERS, setting.seconds, async () =>
        assert.equal((await accounts.load(nextId())).state.balance, COMMITS),
      ),
    close: () => app.close(),
  };
};

/** The usual way to read one subject: a consumer for each load. */
const raw: Contender = async (setting) => {
  const log = await openRawLog(setting);
  const nextId = await fill(setting, (id) => log.append(id));
  const { consumers } = log.manager;
  const client = log.manager.jetstream();

  async function load(): Promise<void> {
    const config = {
      filter_subject: log.subjectOf(nextId()),
      ack_policy: AckPolicy.None,
      mem_storage: true,
      num_replicas: 1,
    };
    const info = await consumers.add(log.stream, config);
    let balance = 0;
    for await (const message of await client.consumers
      .getConsumerFromInfo(info)
      .fetch({ max_messages: info.num_pending })) {
      balance += message.json<{ data: typeof DEPOSIT }>().data.amount;
    }
    await consumers.delete(log.stream, info.name);
    assert.equal(balance, COMMITS);
  }
  return { run: () => underLoad(CALLERS, setting.seconds, load), close: () => log.connection.close() };
};

export const LOADS: readonly Work[] = [
  { id: "load", title: "Cold load of 10 commits, 32 at once", sync: false, contenders: { contrail, raw } },
];
