import { once } from "node:events";
import { createServer } from "node:http";
import { defineAggregate, defineProjection, inMemory, memoryLog, reject } from "contrail-es";
import { createHandler } from "contrail-es/http";
import { onTestFinished, vi } from "vitest";
import { z } from "zod";
import { Account } from "../../../test/support/account.js";
import { recordingLogger } from "../../../test/support/apps.js";

export const JSON_TYPE = { "content-type": "application/json" };
export const ANY = { expectedVersion: "any" } as const;
export const RICH = {
  at: new Date(5),
  big: 2n ** 70n,
  map: new Map([["k", new Set([1n])]]),
  bytes: new Uint8Array([0, 255]),
};

export const Balances = defineProjection({
  name: "balances",
  version: 2,
  from: [Account],
  key: (event) => event.aggregateId,
  initial: () => ({ balance: 0n }),
  on: { Deposited: (view, { data }) => ({ balance: view.balance + BigInt(data.amount) }) },
});

class Tally {
  count = 0;
}

/** An aggregate with rich values, and with every kind of bug. */
export const Odd = defineAggregate({
  name: "odd",
  events: { Noted: z.any(), Counted: z.number() },
  commands: {
    note: z.any(),
    rich: z.undefined(),
    refuse: z.any(),
    crash: z.any(),
    miscount: z.any(),
    parse: z.any().transform(() => {
      throw new Error("secret");
    }),
  },
  initial: () => ({ last: null, tally: new Tally() }),
  evolve: { Noted: (state, { data }) => ({ ...state, last: data }), Counted: (state) => state },
  decide: {
    note: (_state, data) => [{ type: "Noted", data }],
    rich: () => [{ type: "Noted", data: RICH }],
    refuse: () => reject("no", { short: 5n }),
    crash: () => {
      throw new Error("secret");
    },
    miscount: () => [{ type: "Counted", data: "secret" as never }],
    parse: () => [],
  },
});

/** A handler on an app, in memory unless one is given, with short ways to call it. */
export async function served(options = {}, app = inMemory()) {
  onTestFinished(() => app.close({ timeoutMs: 1_000 }));
  const logger = recordingLogger();
  const handler = createHandler(app, { aggregates: [Account, Odd], feed: true, logger, ...options });
  const send = (path, init = {}) => handler(new Request(`http://localhost${path}`, init));
  const parsed = async (response) => ({
    status: response.status,
    headers: response.headers,
    body: await response.json(),
  });
  const get = async (path, headers = {}) => parsed(await send(path, { headers }));
  const postText = async (path, body, headers = {}) =>
    parsed(await send(path, { method: "POST", body, headers: { ...JSON_TYPE, ...headers }, duplex: "half" }));
  const post = (path, input, headers = {}) => postText(path, JSON.stringify(input), headers);
  return { app, logger, handler, send, get, post, postText };
}

/** A real server on loopback, which can be stopped and started again on its port. */
export async function listen(listener) {
  const server = createServer(listener);
  const start = (port) => once(server.listen(port, "127.0.0.1"), "listening");
  await start(0);
  const { port } = server.address();
  const stop = () =>
    new Promise((resolve) => {
      server.close(resolve);
      server.closeAllConnections();
    });
  onTestFinished(stop);
  return { url: `http://127.0.0.1:${port}`, port, stop, start: () => start(port) };
}

/** A log in memory that counts its open scans and the entries taken from them. */
export function watchedLog(beforeScan = async (_signal) => {}) {
  const inner = memoryLog();
  const counts = { open: 0, mostOpen: 0, taken: 0 };
  async function* scan(range, wait) {
    counts.mostOpen = Math.max(counts.mostOpen, ++counts.open);
    try {
      await beforeScan(wait.signal);
      for await (const entries of inner.scan(range, wait)) {
        for (const entry of entries) {
          counts.taken++;
          yield [entry];
        }
      }
    } finally {
      counts.open--;
    }
  }
  return { counts, app: inMemory({ log: { ...inner, scan } }) };
}

/** Stores a deposit for each amount, and gives the last position. */
export async function deposit(app, ...amounts) {
  const events = amounts.map((amount) => ({ type: "Deposited", data: { amount } }));
  return (await app.store.append("account", "a", events, ANY)).position;
}

export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 5 });
