import type { BucketPurpose } from "@contrail-es/connection";
import type { KeyValue } from "@contrail-es/event";
import { kvCheckpoints } from "@contrail-es/kv-snapshots";
import { Leases } from "@contrail-es/leases";
import { closedError, Lazy, sharedController, type Wait } from "@contrail-es/runtime";
import type { Commits } from "@contrail-es/store";
import { openServices, type SubscriptionServices } from "@contrail-es/subscription";
import type { AppSettings } from "./options.js";

/** What processes share in order to take turns: leases, and the registry of subscriptions. Opened on first use. */
export class Coordination {
  readonly leases: Lazy<Leases>;
  readonly subscriptions: Lazy<SubscriptionServices>;
  readonly #closing = sharedController();
  readonly #dismissed = sharedController();

  constructor(
    openBucket: (purpose: BucketPurpose, wait: Wait) => Promise<KeyValue>,
    commits: Commits,
    { leaseMs, logger, timeoutMs }: AppSettings,
  ) {
    const wait = { timeoutMs, signal: this.#closing.signal };
    const leasesBucket = new Lazy(() => openBucket("leases", wait));
    this.leases = new Lazy(async () => new Leases(await leasesBucket.get(), leaseMs, logger).open(wait));
    this.subscriptions = new Lazy(async () => {
      const [bucket, leases] = await Promise.all([openBucket("checkpoints", wait), this.leases.get()]);
      const checkpointsAt = (prefix: readonly string[]): ReturnType<typeof kvCheckpoints> =>
        kvCheckpoints(bucket, prefix);
      const closing = this.#dismissed.signal;
      const spareBucket = await leasesBucket.get();
      return openServices({ bucket, spareBucket, checkpointsAt, leases, commits, logger, timeoutMs, closing }, wait);
    });
  }

  /** Fails the calls that wait for a subscription to move, since those here are about to stop. */
  dismissWaiters(): void {
    this.#dismissed.abort(closedError());
  }

  /** Gives up this process's lease, so that others take over at once. */
  async close(wait: Wait): Promise<void> {
    this.#closing.abort(closedError());
    const [services, leases] = await Promise.all([this.subscriptions.opened(), this.leases.opened()]);
    await Promise.all([services?.registry.close(), leases?.close(wait)]);
  }
}
