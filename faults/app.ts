// One app process: it repeats every kind of work, and records each call in a file before making the call.
import { randomInt } from "node:crypto";
import { openSync, writeSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, isContrailError } from "contrail-es";
import { RESUME_MS } from "./check.js";
import { ENCRYPTED, Expiry, Ledger, Order, Person, Secrets, Tallies } from "./domain.js";
import { type Call, now, secretOf, type Tally, type Work } from "./history.js";
import { EMPTY } from "./tally.js";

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

/** What an app tells the harness: that it is ready, or has finished a call that began at this time. */
export interface Progress {
  readonly work: Work | "election" | "ready";
  readonly begunAt: number;
}

const { nodeId, name, servers, file, work: chosenWork } = JSON.parse(process.argv[2] as string) as AppSettings;
const descriptor = openSync(file, "a");
const record = (line: object): number => writeSync(descriptor, `${JSON.stringify(line)}\n`);
const reportProgress = (progress: Progress): unknown => process.send?.(progress);

const trueTime = Date.now;
process.on("message", (offsetMs: number) => {
  Date.now = () => trueTime() + offsetMs;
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
const [view, workflow] = await Promise.all([
  retryDuringOutage(() => app.project(Tallies, { partitions: 2 })),
  retryDuringOutage(() => app.workflow(Expiry)),
  retryDuringOutage(() => app.cluster.join({ nodeId, hosts: [Ledger] })),
  hasKeys && retryDuringOutage(() => app.project(Secrets)),
]);

let count = 0;
const newOp = (): string => `${name}-${++count}`;
const randomLedgerId = (): string => `l${randomInt(24)}`;

/** Makes a call, and gives whether it succeeded. */
async function call(about: Omit<Call, "call" | "begunAt">, make: () => Promise<readonly Tally[]>): Promise<boolean> {
  const begun = { call: newOp(), ...about, begunAt: now() };
  record(begun);
  try {
    record({ call: begun.call, tallies: await make(), endedAt: now() });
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

async function awaitExpiry(order: string, begunAt: number): Promise<void> {
  while (now() < begunAt + RESUME_MS) {
    await sleep(300);
    if ((await workflow.load(order)).state.expired) return void reportProgress({ work: "workflow", begunAt });
  }
}

// Every other person that this process has stored. The rest are never forgotten.
const toForget: string[] = [];
let persons = 0;

const steps: Record<Work | "election", () => Promise<boolean>> = {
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

  load() {
    const id = randomInt(3) === 0 ? "hot" : randomLedgerId();
    return call({ work: "load", ids: [id] }, async () => [(await ledgers.load(id)).state]);
  },

  async view() {
    const [id, op] = [randomLedgerId(), newOp()];
    let written = { position: "", state: EMPTY };
    const write = async (): Promise<Tally[]> => {
      written = await ledgers.execute(id, "add", { op });
      return [written.state];
    };
    if (!(await call({ work: "plain", ids: [id], op }, write))) return false;
    const read = async (): Promise<Tally[]> => [(await view.get(id, { after: written.position })) ?? EMPTY];
    return call({ work: "view", ids: [id], atLeast: written.state.count }, read);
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
    const done = await call({ work: "forget", ids: [person] }, () => app.forget(person).then(() => []));
    if (!done) toForget.push(person);
    return done;
  },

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

reportProgress({ work: "ready", begunAt: now() });
for (const [work, step] of Object.entries(steps)) {
  if (work !== "election" && !chosenWork.includes(work as Work)) continue;
  void (async () => {
    for (;;) {
      const begunAt = now();
      if (await step().catch(handleBackgroundError)) reportProgress({ work, begunAt } as Progress);
      // On two cores, more work would make recovery times a measure of the machine.
      await sleep(work === "load" ? randomInt(20, 160) : randomInt(100, 600));
    }
  })();
}
