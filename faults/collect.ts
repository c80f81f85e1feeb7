import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "contrail-es";
import { Expiry, Tallies } from "./domain.js";
import type { Entry, History, Term } from "./history.js";

const PATIENT = { timeoutMs: 60_000 };

/** The calls and terms that the apps wrote down. */
export function recorded(dir: string): Pick<History, "calls" | "terms"> {
  const calls = new Map<string, History["calls"][number]>();
  const terms: Term[] = [];
  for (const file of readdirSync(dir)) {
    // What follows the last line break is empty, or was cut short by a kill.
    for (const line of readFileSync(join(dir, file), "utf8").split("\n").slice(0, -1)) {
      const record = JSON.parse(line);
      if ("call" in record) calls.set(record.call, { ...calls.get(record.call), ...record });
      else if ("token" in record) terms.push(record);
    }
  }
  return { calls: [...calls.values()], terms };
}

/** Lets the view and the workflow finish, in an app that has seen nothing yet, and reads what is stored. */
export async function stored(servers: string[]): Promise<Pick<History, "log" | "view">> {
  // The apps run another compilation of the domain, which a view would warn of as changed code.
  const logger = { debug() {}, info() {}, warn() {}, error: (message: string) => console.error(message) };
  await using app = await connect({ servers, namespace: "faults", logger, ...PATIENT });
  const [view, workflow] = await Promise.all([app.project(Tallies), app.workflow(Expiry)]);
  for (
    let before = "", head = await app.store.head();
    head !== before;
    [before, head] = [head, await app.store.head()]
  ) {
    await Promise.all([view.waitFor(head), workflow.waitFor(head)]);
    // Time for the last timers.
    await sleep(1_500);
  }
  const log: Entry[] = [];
  for await (const event of app.store.readAll({ aggregateTypes: ["ledger", "order"] })) {
    const { aggregateType: type, aggregateId: id, version, data } = event;
    log.push({ type, id, version, op: (data as { op: string }).op });
  }
  const { documents } = await view.list();
  return { log, view: Object.fromEntries(documents.map(({ key, value }) => [key, value])) };
}
