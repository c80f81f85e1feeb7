// One app process: it repeats every kind of work, and records each call in a file before making the call.
import { randomInt } from "node:crypto";
import { openSync, writeSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, isContrailError, reject } from "contrail-es";
import { RESUME_MS } from "./check.js";
import { Doctor, ENCRYPTED, Expiry, Ledger, Meter, Order, Person, Secrets, Standings, Tallies } from "./domain.js";
import { type Call, now, type Outcome, secretOf, type Work } from "./history.js";
import { LiveReader, shownPageOf } from "./live-reader.js";
import { colleagueOf, doctorOf, isOnCall } from "./on-call.js";
import { LIVE_QUERIES, QUERIES, type QueryName, type Standing, WATCHED } from "./standing.js";
import { EMPTY, type Tally } from "./tally.js";

/** What an app is started with. */
export interface AppSettings {
  readonly nodeId: string;
  /** Differs after each restart. */
  readonly name: string;
  readonly servers: readonly string[];
  readonly file: string;
  /** The kinds of work to do, besides standing for election. */
  readonly work: readonly Work[];
}

/** What an app tells the harness: that it is ready, has completed a call that began at this time, or has finished. */
export interface Progress {
  readonly work: Work | "election" | "ready" | "finished";
  readonly begunAt: number;
}

const { nodeId, name, servers, file, work: chosenWork } = JSON.parse(process.argv[2] as string) as AppSettings;
const descriptor = openSync(file, "a");
const record = (line: object): number => writeSync(descriptor, `${JSON.stringify(line)}\n`);
const reportProgress = (progress: Progress): unknown => process.send?.(progress);

const trueTime = Date.now;
let isFinishing = false;
process.on("message", (message: number | "finish") => {
  if (message === "finish") isFinishing = true;
  else Date.now = () => trueTime() + message;
});
process.on("disconnect", () => process.exit());

const recordLogMessage = (message: string): number => record({ logged: message, at: now() });
const logger = { debug() {}, info: recordLogMessage, warn: recordLogMessage, error: recordLogMessage };

/** Repeats `start` while NATS is unavailable, since an app may start in the middle of an outage. */
async function retryDuringOutage<T>(start: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await start();
    } catch (error) {
      if (!isContrailError(error, "UNAVAILABLE") && !isContrailError(error, "OUTCOME_UNKNOWN")) throw error;
      await sleep(100);
    }
  }
}

const options = { servers: [...servers], namespace: "faults", leaseMs: 2_000, timeoutMs: 2_000, logger };
const hasKeys = chosenWork.includes("personal");
const app = await retryDuringOutage(() => connect({ ...options, ...(hasKeys && ENCRYPTED) }));
const ledgers = app.aggregate(Ledger);
const routed = app.cluster.aggregate(Ledger);
const [view, standings, secrets, workflow] = await Promise.all([
  retryDuringOutage(() => app.project(Tallies, { partitions: 2 })),
  retryDuringOutage(() => app.project(Standings, { partitions: 2 })),
  hasKeys ? retryDuringOutage(() => app.project(Secrets)) : undefined,
  retryDuringOutage(() => app.workflow(Expiry)),
  retryDuringOutage(() => app.cluster.join({ nodeId, hosts: [Ledger] })),
]);
const lives = new Map(LIVE_QUERIES.map((query) => [query, new LiveReader(standings, query, record)]));

let count = 0;
const newOp = (): string => `${name}-${++count}`;
const randomLedgerId = (): string => `l${randomInt(24)}`;

const pick = <T>(items: readonly T[]): T => items[randomInt(items.length)] as T;
const randomQuery = (): QueryName => pick(Object.keys(QUERIES) as QueryName[]);

type About = Omit<Call, "call" | "begunAt">;

/** Makes a call that gives the states of ledgers, and gives whether it succeeded. */
function call(about: About, make: () => Promise<readonly Tally[]>): Promise<boolean> {
  return recordCall(about, async () => ({ tallies: await make() }));
}

async function recordCall(about: About, make: () => Promise<Partial<Outcome>>): Promise<boolean> {
  const begun = { call: newOp(), ...about, begunAt: now() };
  record(begun);
  try {
    record({ call: begun.call, tallies: [], ...(await make()), endedAt: now() });
    return true;
  } catch (error) {
    const code = isContrailError(error) ? error.code : "THROWN";
    record({ call: begun.call, code, message: String(error), endedAt: now() });
    return false;
  }
}

function add(work: Work, id: string, via: Pick<typeof ledgers, "execute"> = ledgers): Promise<boolean> {
  const op = newOp();
  const input = { op, mayReject: randomInt(4) === 0 };
  return call({ work, ids: [id], op }, async () => [(await via.execute(id, "add", input)).state]);
}

/** Adds to a ledger, and gives what it takes to read that write back, if it succeeded. */
async function write(work: Work, id: string): Promise<{ op: string; position: string; version: number } | undefined> {
  const op = newOp();
  let written = { position: "", state: EMPTY };
  const make = async (): Promise<Tally[]> => {
    written = await ledgers.execute(id, "add", { op });
    return [written.state];
  };
  if (!(await call({ work, ids: [id], op }, make))) return undefined;
  return { op, position: written.position, version: written.state.count };
}

async function awaitExpiry(order: string, begunAt: number): Promise<void> {
  while (now() < begunAt + RESUME_MS) {
    await sleep(300);
    if ((await workflow.load(order)).state.expired) return void reportProgress({ work: "workflow", begunAt });
  }
}

const SHIFT_EVERY_MS = 500;

// Every other person that this process has stored. The rest are never forgotten.
const toForget: string[] = [];
let persons = 0;

const steps: Record<Exclude<Work, "burst"> | "election", () => Promise<boolean>> = {
  plain: () => add("plain", randomLedgerId()),
  hot: async () => (await Promise.all([1, 2, 3, 4].map(() => add("hot", "hot")))).includes(true),
  routed: () => add("routed", randomInt(4) === 0 ? "hot" : randomLedgerId(), routed),

  // Every app sends the same few commands at about the same time, some of them through the cluster.
  repeated() {
    const slot = Math.floor(now() / 200) - randomInt(20);
    const [id, op, via] = [`l${slot % 24}`, `slot-${slot}`, randomInt(2) ? ledgers : routed];
    const make = async (): Promise<Tally[]> => [(await via.execute(id, "add", { op }, { commandId: op })).state];
    return call({ work: "repeated", ids: [id], op }, make);
  },

  async transaction() {
    const [ids, op, mayReject] = [
      [...new Set([randomLedgerId(), randomLedgerId(), randomLedgerId()])],
      newOp(),
      randomInt(4) === 0,
    ];
    const commandId = randomInt(2) ? op : undefined;
    const make = (): Promise<Tally[]> =>
      app.transaction(
        (tx) => Promise.all(ids.map(async (id) => (await tx.execute(Ledger, id, "add", { op, mayReject })).state)),
        { commandId },
      );
    const once = (): Promise<boolean> => call({ work: "transaction", ids, op }, make);
    const first = await once();
    return (commandId !== undefined && (await once())) || first;
  },

  // All apps wait for the same moment, and then each switches one of a ward's two doctors. Being refused is progress too.
  async shift() {
    const slot = Math.ceil(now() / SHIFT_EVERY_MS);
    await sleep(slot * SHIFT_EVERY_MS - now());
    const [doctor, op] = [doctorOf(Math.floor(slot / 4), randomInt(2) ? 0 : 1), newOp()];
    let wasRefused = false;
    const make = (): Promise<Tally[]> =>
      app
        .transaction(async (tx) => {
          const { state, version } = await tx.execute(Doctor, doctor, "switch", { op });
          const colleague = await tx.load(Doctor, colleagueOf(doctor));
          if (!isOnCall(version) && !isOnCall(colleague.version)) throw reject("last-on-call");
          return [state];
        })
        .catch((error: unknown) => {
          wasRefused = isContrailError(error, "REJECTED");
          throw error;
        });
    return (await call({ work: "shift", ids: [doctor], op }, make)) || wasRefused;
  },

  load() {
    const id = randomInt(3) === 0 ? "hot" : randomLedgerId();
    return call({ work: "load", ids: [id] }, async () => [(await ledgers.load(id)).state]);
  },

  async view() {
    const id = randomLedgerId();
    const written = await write("plain", id);
    if (!written) return false;
    const read = async (): Promise<Tally[]> => [(await view.get(id, { after: written.position })) ?? EMPTY];
    return call({ work: "view", ids: [id], atLeast: written.version }, read);
  },

  async query() {
    const [query, written] = [randomQuery(), await write("plain", randomLedgerId())];
    if (!written) return false;
    let cursor: string | undefined;
    let previous: Standing | undefined;
    const readPage = async (): Promise<Partial<Outcome>> => {
      const page = await standings.query({ ...QUERIES[query].options, cursor, after: written.position });
      [cursor, previous] = [page.cursor, page.documents.at(-1)?.value];
      return { page: shownPageOf(page) };
    };
    do {
      if (!(await recordCall({ work: "query", ids: [], query, after: written.op, previous }, readPage))) return false;
    } while (cursor !== undefined);
    return true;
  },

  async count() {
    const [query, written] = [randomQuery(), await write("plain", randomLedgerId())];
    if (!written) return false;
    const options = { where: QUERIES[query].options.where, after: written.position };
    const read = async (): Promise<Partial<Outcome>> => ({ count: await standings.count(options) });
    return recordCall({ work: "count", ids: [], query, after: written.op }, read);
  },

  // It has succeeded only when the live query, which was open all along, shows the write.
  async live() {
    const [id, begunAt] = [pick(WATCHED), now()];
    const written = await write("live", id);
    if (written) lives.get("watched")?.whenShown(id, written.version, () => reportProgress({ work: "live", begunAt }));
    return false;
  },

  async workflow() {
    const [op, begunAt] = [newOp(), now()];
    const place = async (): Promise<Tally[]> => {
      await app.aggregate(Order).execute(op, "place", { op, due: new Date(trueTime() + 100) });
      return [];
    };
    if (!(await call({ work: "workflow", ids: [op], op }, place))) return false;
    // The expiry is awaited in the background, so that an order delayed by a fault does not hold up the next order.
    void awaitExpiry(op, begunAt).catch(handleBackgroundError);
    await sleep(400);
    return false;
  },

  personal() {
    const op = newOp();
    return call({ work: "personal", ids: [op], op }, async () => {
      await app.aggregate(Person).execute(op, "join", { op, secret: secretOf(op) });
      if (persons++ % 2 === 0) toForget.push(op);
      return [];
    });
  },

  async forget() {
    const person = toForget.shift();
    if (person === undefined) return false;
    const forget = async (): Promise<Partial<Outcome>> => ({ position: (await app.forget(person)).position });
    const done = await recordCall({ work: "forget", ids: [person] }, forget);
    if (!done) toForget.push(person);
    return done;
  },

  // It finds persons of every app, through either index. Each erasure reads the log, so the view can be seconds behind
  // its head, and `after` is the position that the view has reached.
  search: () =>
    recordCall({ work: "search", ids: [] }, async () => {
      const where = { secret: { startsWith: secretOf("") } };
      const orderBy = randomInt(2) ? ({ position: "desc" } as const) : ({ secret: "desc" } as const);
      const position = (await secrets?.status())?.position;
      const page = await secrets?.query({ where, orderBy, limit: 20, after: position });
      return { position, persons: page?.documents.map(({ key }) => key) };
    }),

  // Each leader steps down after a moment, so that there are many terms.
  async election() {
    let led = false;
    await using _election = await app.cluster.elect("chair", ({ token }) => {
      record({ token, at: now() });
      led = true;
    });
    await sleep(randomInt(200, 600));
    return led;
  },
};

/**
 * Logs an error from outside a recorded call. No fault damages the log, so an error that reports damage ends the app,
 * which is a violation.
 */
function handleBackgroundError(error: unknown): void {
  recordLogMessage(String(error));
  if (isContrailError(error, "LOG_REPLACED") || isContrailError(error, "CORRUPT_HISTORY")) throw error;
}

const BURST = { writers: 16, minRounds: 4, maxRounds: 24, ms: 200, minPauseMs: 2_000, maxPauseMs: 20_000 };

/** Now and then keeps enough writes in flight, for long enough, that the app tries to let them share batches. */
async function sendBursts(): Promise<void> {
  const meters = app.aggregate(Meter);
  const tickUntil = async (end: number, writer: number): Promise<void> => {
    for (let round = 0; round < BURST.minRounds || (round < BURST.maxRounds && now() < end); round++) {
      // The first meter is common to all apps, so that some batches meet a conflict.
      const [id, op] = [writer === 0 ? "meter" : `meter-${nodeId}-${writer}`, newOp()];
      const make = async (): Promise<Tally[]> => [(await meters.execute(id, "tick", { op })).state];
      if (!(await call({ work: "burst", ids: [id], op }, make))) return;
    }
  };
  for (let dueAt = now() + BURST.minPauseMs; !isFinishing; await sleep(200)) {
    if (now() < dueAt) continue;
    await Promise.all(Array.from({ length: BURST.writers }, (_, writer) => tickUntil(now() + BURST.ms, writer)));
    dueAt = now() + randomInt(BURST.minPauseMs, BURST.maxPauseMs);
  }
}

reportProgress({ work: "ready", begunAt: now() });
const bursts = sendBursts();
await Promise.all(
  Object.entries(steps).map(async ([work, step]) => {
    if (work !== "election" && !chosenWork.includes(work as Work)) return;
    while (!isFinishing) {
      const begunAt = now();
      if (await step().catch(handleBackgroundError)) reportProgress({ work, begunAt } as Progress);
      // On two cores, more work would make recovery times a measure of the machine.
      await sleep(work === "load" ? randomInt(20, 160) : randomInt(100, 600));
    }
  }),
);
await bursts;
// The live queries stay open, until the harness has seen their last pages.
record({ finished: true });
reportProgress({ work: "finished", begunAt: now() });
