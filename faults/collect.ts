import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type App, connect, type Page } from "contrail-es";
import { ENCRYPTED, Expiry, Person, Secrets, Standings, Tallies } from "./domain.js";
import type { Entry, History, Live, Secret, Term } from "./history.js";
import type { QueryName } from "./standing.js";

const LONG_TIMEOUT = { timeoutMs: 60_000 };

/** The calls, terms and live pages that the apps wrote down. */
export function readRecordedCalls(dir: string): Pick<History, "calls" | "terms" | "lives" | "finished"> {
  const calls = new Map<string, History["calls"][number]>();
  const terms: Term[] = [];
  const lives: Live[] = [];
  const finished: string[] = [];
  for (const file of readdirSync(dir)) {
    const app = basename(file, ".jsonl");
    const own = new Map<QueryName, { pages: Live["pages"][number][]; ending?: string }>();
    // What follows the last line break is empty, or was cut short by a kill.
    for (const line of readFileSync(join(dir, file), "utf8").split("\n").slice(0, -1)) {
      const record = JSON.parse(line);
      if ("call" in record) calls.set(record.call, { ...calls.get(record.call), ...record });
      else if ("token" in record) terms.push(record);
      else if ("finished" in record) finished.push(app);
      else if ("query" in record) {
        const { query, ending, ...page } = record;
        const live = own.get(query) ?? { pages: [] };
        own.set(query, live);
        if (ending === undefined) live.pages.push(page);
        else live.ending = ending;
      }
    }
    for (const [query, live] of own) lives.push({ app, query, ...live });
  }
  return { calls: [...calls.values()], terms, lives, finished };
}

/** Lets the views and the workflow finish, in an app that has seen nothing yet, and reads what is stored. */
export async function readFinalState(
  servers: string[],
  hasKeys: boolean,
): Promise<Pick<History, "log" | "view" | "standings" | "secrets">> {
  // The apps run another compilation of the domain, which a view would warn of as changed code.
  const logger = { debug() {}, info() {}, warn() {}, error: (message: string) => console.error(message) };
  await using app = await connect({ servers, namespace: "faults", logger, ...LONG_TIMEOUT, ...(hasKeys && ENCRYPTED) });
  const [view, standings, workflow] = await Promise.all([
    app.project(Tallies),
    app.project(Standings),
    app.workflow(Expiry),
  ]);
  for (
    let before = "", head = await app.store.head();
    head !== before;
    [before, head] = [head, await app.store.head()]
  ) {
    await Promise.all([view.waitFor(head), standings.waitFor(head), workflow.waitFor(head)]);
    // Time for the last timers.
    await sleep(1_500);
  }
  const log = await readEntries(app, ["ledger", "order", "doctor", "meter"]);
  const persons = hasKeys ? await storedPersons(servers) : [];
  return {
    log: [...log, ...persons],
    view: byKey(await view.list()),
    standings: byKey(await standings.query()),
    secrets: hasKeys ? await storedSecrets(app, persons) : undefined,
  };
}

function byKey<Document>({ documents }: Page<Document>): Record<string, Document> {
  return Object.fromEntries(documents.map(({ key, value }) => [key, value]));
}

/** Read without the master key, so that a person whose key is lost is still found. */
async function storedPersons(servers: string[]): Promise<Entry[]> {
  await using app = await connect({ servers, namespace: "faults", ...LONG_TIMEOUT });
  return await readEntries(app, ["person"]);
}

async function readEntries(app: App, aggregateTypes: string[]): Promise<Entry[]> {
  const entries: Entry[] = [];
  for await (const { aggregateType: type, aggregateId: id, version, data } of app.store.readAll({ aggregateTypes })) {
    entries.push({ type, id, version, op: (data as { op: string }).op });
  }
  return entries;
}

async function storedSecrets(app: App, persons: readonly Entry[]): Promise<Record<string, Secret>> {
  const view = await app.project(Secrets);
  const viewFailure = await view.waitFor(await app.store.head()).then(() => undefined, String);
  const secrets: Record<string, Secret> = {};
  for (const { id } of persons) {
    const loaded = await app
      .aggregate(Person)
      .load(id)
      .then(({ state }) => state.secret, String);
    secrets[id] = { loaded, viewed: viewFailure ?? (await view.get(id))?.secret ?? "(no document)" };
  }
  return secrets;
}
