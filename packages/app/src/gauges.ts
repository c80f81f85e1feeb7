import type { ActorRegistry } from "@contrail-es/actor";
import type { ClusterNode } from "@contrail-es/cluster";
import type { GaugeReading, Watchdog } from "@contrail-es/runtime";
import type { ScheduleHost } from "@contrail-es/schedule";
import type { Metrics } from "@contrail-es/store";
import type { SubscriptionHost } from "@contrail-es/subscription";

// Reading a gauge must end well inside the ten seconds that a scrape is usually given.
const WAIT = { timeoutMs: 2_000 };

/** The parts of an app that gauges are read from. */
export interface GaugeSources {
  readonly subscriptionHost: SubscriptionHost;
  readonly scheduleHost: ScheduleHost;
  readonly actors: ActorRegistry;
  readonly watchdog: Watchdog;
  node(): Promise<ClusterNode | undefined>;
}

/** Registers an app's gauges, which are read at each collection of metrics. */
export function addGauges(
  metrics: Metrics,
  { subscriptionHost, scheduleHost, actors, node, watchdog }: GaugeSources,
): void {
  const ofActors = (field: "queued" | "live") => (): GaugeReading[] => {
    const sums = new Map<string, number>();
    for (const [runtime, type] of actors.all()) sums.set(type, (sums.get(type) ?? 0) + runtime[field]);
    return Array.from(sums, ([type, sum]) => [sum, { "contrail.actor.type": type }]);
  };
  const ofNode = (list: "members" | "shards") => async (): Promise<GaugeReading[]> => {
    const joined = await node();
    return joined ? [[joined[list]().length]] : [];
  };
  metrics.observe("contrail.subscription.lag", "Commits that a subscription or view is behind", () =>
    subscriptionHost.lags(WAIT),
  );
  metrics.observe("contrail.subscription.dead_letters", "Events that are parked", () =>
    subscriptionHost.deadLetters(WAIT),
  );
  metrics.observe("contrail.schedule.delay", "Seconds that a schedule is behind", () => scheduleHost.delays(WAIT));
  metrics.observe("contrail.stuck", "Calls into your code that have outlasted timeoutMs", () => watchdog.readings());
  metrics.observe("contrail.actor.messages", "Messages that wait in mailboxes", ofActors("queued"));
  metrics.observe("contrail.actor.live", "Actors in memory", ofActors("live"));
  metrics.observe("contrail.cluster.members", "Live nodes, as this one sees them", ofNode("members"));
  metrics.observe("contrail.cluster.shards", "Shards that this node owns", ofNode("shards"));
}
