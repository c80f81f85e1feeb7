import type { App } from "contrail-es";

/** Reads the whole log. Throws if an acknowledged ticket is missing from it, or any ticket is there twice. */
export async function audit(app: App, acknowledged: readonly number[]): Promise<void> {
  const stored = new Set<number>();
  for await (const { data } of app.store.readAll()) {
    const { ticket } = data as { ticket: number };
    if (stored.has(ticket)) throw new Error(`Ticket ${ticket} is in the log twice.`);
    stored.add(ticket);
  }
  const lost = acknowledged.filter((ticket) => !stored.has(ticket));
  if (lost.length > 0) throw new Error(`Acknowledged, but not in the log: ${lost.join(", ")}.`);
}
