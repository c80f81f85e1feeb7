import {
  type AggregateDefinition,
  type AggregateOptions,
  type Aggregates,
  createAggregates,
} from "@contrail-es/aggregate";
import {
  Commits,
  checkOptions,
  closed,
  createStore,
  Deadline,
  type KeyValue,
  Lifetime,
  type Log,
  type Wait,
  waitFrom,
  within,
} from "@contrail-es/event";
import { kvSnapshots } from "@contrail-es/kv-snapshots";
import type { App, CloseOptions } from "./app.js";
import type { AppSettings } from "./options.js";

/** What an app stands on: NATS, or memory. */
export interface Backend {
  readonly log: Log;
  readonly snapshots: KeyValue;
  /** Fails what still waits on it. */
  close(wait: Wait): Promise<void>;
}

/** Builds an app's parts on a backend. */
export function createApp(backend: Backend, { logger, timeoutMs, codecs }: AppSettings): App {
  const commits = new Commits(backend.log, codecs);
  const calls = new Lifetime();
  const background = new Lifetime();
  const context = { commits, snapshots: kvSnapshots(backend.snapshots), logger, timeoutMs, calls, background };
  const running = new WeakMap<AggregateDefinition, unknown>();
  let closing: Promise<void> | undefined;

  function aggregate<Definition extends AggregateDefinition>(
    definition: Definition,
    options?: AggregateOptions,
  ): Aggregates<Definition> {
    if (options !== undefined || !running.has(definition)) {
      running.set(definition, createAggregates(definition, options ?? {}, context));
    }
    return running.get(definition) as Aggregates<Definition>;
  }

  async function shutDown(deadline: Wait): Promise<void> {
    // Each step gets its chance, however the one before it ended.
    for (const step of [() => calls.close(), () => background.close()]) {
      await within(step(), deadline, closed).catch(() => logger.warn("Closing cut off work that did not end in time."));
    }
    calls.abandon();
    await backend.close(deadline);
  }

  async function close(options: CloseOptions = {}): Promise<void> {
    checkOptions("close", options, ["timeoutMs"]);
    closing ??= shutDown(new Deadline(waitFrom(options, timeoutMs)));
    return closing;
  }

  return { store: createStore(commits, calls, timeoutMs), aggregate, close, [Symbol.asyncDispose]: () => close() };
}
