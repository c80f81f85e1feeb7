import assert from "node:assert/strict";
import type { App, Subscription } from "contrail-es";
import type { Benchmark, Contender } from "../benchmark.js";
import { underLoad } from "../concurrent-calls.js";
import { Account, DEPOSIT, openApp } from "../domain.js";
import { appender } from "./writes.js";

const CALLERS = 64;
const LONG_TIMEOUT = { timeoutMs: 120_000 };

/** A subscription that counts its events, and those among them that do not follow their aggregate's last. */
interface Reader {
  readonly subscription: Subscription;
  readonly tally: { delivered: number; outOfOrder: number; lastAt: number };
}

async function startReader(app: App, name: string, partitions: number): Promise<Reader> {
  const versions = new Map<string, number>();
  const tally = { delivered: 0, outOfOrder: 0, lastAt: 0 };
  const subscription = await app.subscribe({
    name,
    from: [Account],
    partitions,
    on: {
      Deposited({ aggregateId, version, data }) {
        if (version !== (versions.get(aggregateId) ?? 0) + 1) tally.outOfOrder++;
        versions.set(aggregateId, version);
        tally.delivered += data.amount;
        tally.lastAt = performance.now();
      },
    },
  });
  return { subscription, tally };
}

/** Timed from the first append until the last subscription has the last event. An event counts once, not once for each. */
function writeAndRead(subscriptions: number, partitions: number): Contender {
  return async (environment) => ({
    async run() {
      await using app = await openApp(environment);
      const readers = await Promise.all(
        Array.from({ length: subscriptions }, (_, index) => startReader(app, `reader-${index}`, partitions)),
      );
      const caughtUp = async (): Promise<void> => {
        const head = await app.store.head();
        await Promise.all(readers.map(({ subscription }) => subscription.waitFor(head, LONG_TIMEOUT)));
      };
      // Once this event is passed, the process has claimed every partition.
      await app.store.append("account", "first", [{ type: "Deposited", data: DEPOSIT }], { expectedVersion: 0 });
      await caughtUp();

      const start = performance.now();
      const { calls } = await underLoad(CALLERS, environment.seconds, appender(app, CALLERS));
      const writtenAt = performance.now();
      await caughtUp();
      for (const { tally } of readers) assert.deepEqual([tally.delivered, tally.outOfOrder], [calls + 1, 0]);
      const end = Math.max(writtenAt, ...readers.map(({ tally }) => tally.lastAt));
      return { perSecond: calls / ((end - start) / 1_000) };
    },
    close: async () => {},
  });
}

export const READERS: readonly Benchmark[] = [
  {
    id: "subscriptions",
    title: "Events written by 64 callers and delivered to 20 subscriptions",
    sync: false,
    contenders: { contrail: writeAndRead(20, 1), "one subscription": writeAndRead(1, 1) },
  },
  {
    id: "partitions",
    title: "The same, to one subscription of 16 partitions",
    sync: false,
    contenders: { contrail: writeAndRead(1, 16), "one partition": writeAndRead(1, 1) },
  },
];
