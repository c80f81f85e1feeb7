import type { Log } from "@contrail-es/event";
import type { GaugeReading } from "@contrail-es/runtime";
import { errorTypeOf, isMetering, TELEMETRY_SCOPE } from "@contrail-es/runtime";
import { type Attributes, type Counter, type Histogram, type Meter, metrics } from "@opentelemetry/api";

const BUCKET_BOUNDARIES_SECONDS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

/** One app's instruments. Labels come from definitions, never from ids, so their number is bounded. */
export class Metrics {
  readonly #meter: Meter = metrics.getMeter(TELEMETRY_SCOPE);
  readonly #labels: Attributes;
  readonly #store = this.#histogram("contrail.store.duration", "Time for a request to the log");
  readonly #commands = this.#histogram("contrail.command.duration", "Time from a command to its outcome");
  readonly #operations = this.#histogram("contrail.operation.duration", "Time from an operation to its outcome");
  readonly #attempts = this.#histogram("contrail.activity.duration", "Time for one attempt at an activity");
  readonly #events = this.#counter("contrail.events", "Events appended");
  readonly #conflicts = this.#counter("contrail.conflicts", "Commits that lost to another writer");
  readonly #lookups = {
    cache: this.#counter("contrail.cache.lookups", "Lookups in the cache of aggregates"),
    snapshot: this.#counter("contrail.snapshot.lookups", "Reads of snapshots"),
  };
  readonly #removers: (() => void)[] = [];

  private constructor(namespace: string) {
    this.#labels = { "contrail.namespace": namespace };
  }

  /** The instruments for an app, or `undefined` if the program has registered no meter provider. */
  static of(namespace: string): Metrics | undefined {
    return isMetering() ? new Metrics(namespace) : undefined;
  }

  /** The same log, with its requests timed. */
  timed(log: Log): Log {
    const time =
      <Rest extends unknown[], Result>(operation: string, call: (...rest: Rest) => Promise<Result>) =>
      (...rest: Rest): Promise<Result> =>
        this.#time(this.#store, { "contrail.operation": operation }, call.apply(log, rest));
    return {
      id: log.id,
      get maxBodyBytes() {
        return log.maxBodyBytes;
      },
      append: time("append", log.append),
      ...(log.appendAll && { appendAll: time("appendAll", log.appendAll) }),
      ...(log.supportsReadGuards && { supportsReadGuards: log.supportsReadGuards.bind(log) }),
      last: time("last", log.last),
      ...(log.confirmAbsent && { confirmAbsent: log.confirmAbsent.bind(log) }),
      get: time("get", log.get),
      lastSequence: time("lastSequence", log.lastSequence),
      scan: (range, wait) => log.scan(range, wait),
      ...(log.blockLayout && { blockLayout: log.blockLayout.bind(log) }),
      ...(log.sequenceNear && { sequenceNear: log.sequenceNear.bind(log) }),
    };
  }

  command<T>(type: string, command: string, outcome: Promise<T>): Promise<T> {
    return this.#time(this.#commands, { "contrail.aggregate.type": type, "contrail.command": command }, outcome);
  }

  operation<T>(name: string, outcome: Promise<T>): Promise<T> {
    return this.#time(this.#operations, { "contrail.operation": name }, outcome);
  }

  recordAttempt(activity: string, result: string, ms: number): void {
    this.#attempts.record(ms / 1_000, { ...this.#labels, "contrail.activity": activity, "contrail.result": result });
  }

  /** Counts a commit's events, or the conflict that kept it out. */
  recordWrite(type: string, events: number, stored: boolean): void {
    const labels = { ...this.#labels, "contrail.aggregate.type": type };
    if (stored) this.#events.add(events, labels);
    else this.#conflicts.add(1, labels);
  }

  recordLookup(where: "cache" | "snapshot", type: string, hit: boolean): void {
    this.#lookups[where].add(1, { ...this.#labels, "contrail.aggregate.type": type, "contrail.hit": hit });
  }

  /** Adds a gauge, which is read at each collection until `close`. */
  observe(
    name: string,
    description: string,
    read: () => readonly GaugeReading[] | Promise<readonly GaugeReading[]>,
  ): void {
    const gauge = this.#meter.createObservableGauge(name, { description });
    const callback: Parameters<typeof gauge.addCallback>[0] = async (result) => {
      for (const [value, labels] of await read()) result.observe(value, { ...this.#labels, ...labels });
    };
    gauge.addCallback(callback);
    this.#removers.push(() => gauge.removeCallback(callback));
  }

  close(): void {
    for (const remove of this.#removers.splice(0)) remove();
  }

  async #time<T>(histogram: Histogram, labels: Attributes, work: Promise<T>): Promise<T> {
    const start = performance.now();
    const all = { ...this.#labels, ...labels };
    try {
      return await work;
    } catch (error) {
      all["error.type"] = errorTypeOf(error);
      throw error;
    } finally {
      histogram.record((performance.now() - start) / 1_000, all);
    }
  }

  #counter(name: string, description: string): Counter {
    return this.#meter.createCounter(name, { description });
  }

  #histogram(name: string, description: string): Histogram {
    return this.#meter.createHistogram(name, {
      description,
      unit: "s",
      advice: { explicitBucketBoundaries: BUCKET_BOUNDARIES_SECONDS },
    });
  }
}
