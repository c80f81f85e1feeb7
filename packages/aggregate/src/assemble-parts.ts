import type { AggregateContext } from "./context.js";
import type { CompiledAggregate } from "./definition/compiled-aggregate.js";
import { Repeats } from "./execution/answer-repeats.js";
import { GroupCommitter } from "./execution/commit-group.js";
import type { Decider } from "./execution/deciding/decide-command.js";
import { GroupDecider } from "./execution/deciding/decide-group.js";
import { GroupExecutor } from "./execution/execute-group.js";
import { AggregateQueue } from "./execution/queue/aggregate-queue.js";
import { DeadlockDetector } from "./execution/queue/deadlock-detector.js";
import { WaitingLoads } from "./execution/queue/waiting-loads.js";
import { PastOutcomes } from "./idempotency/past-outcomes.js";
import { Loader } from "./loading/loader.js";
import { StateCache } from "./loading/state-cache.js";
import type { Settings } from "./options.js";
import { Snapshots } from "./snapshots/snapshots.js";

/** The parts of one aggregate type that `createAggregates` and transactions call. */
export interface AggregateParts extends Decider {
  readonly loader: Loader;
  readonly states: StateCache;
  readonly pastOutcomes: PastOutcomes;
  readonly queue: AggregateQueue;
}

/** Wires up the parts that run one aggregate type. Each part calls only those that are made before it. */
export function assembleParts(
  compiled: CompiledAggregate,
  settings: Settings,
  context: AggregateContext,
  definition: Decider["definition"] = { name: compiled.name },
  deps: Decider["deps"] = () => undefined,
): AggregateParts {
  const { commits } = context;
  const snapshots = new Snapshots(compiled, settings, context);
  const loader = new Loader(compiled, commits, snapshots, settings.commandIdWindow);
  const states = new StateCache(compiled, settings, context, loader, snapshots);
  const pastOutcomes = new PastOutcomes(compiled, commits, loader);

  const loads = new WaitingLoads(states);
  const deadlocks = new DeadlockDetector(compiled);
  const repeats = new Repeats(commits, loader, pastOutcomes);
  const decider = new GroupDecider(compiled, commits, settings.maxRetries, loads, deadlocks);
  const committer = new GroupCommitter(commits, states);
  const executor = new GroupExecutor(states, repeats, decider, committer, loads);
  const queue = new AggregateQueue(compiled.name, loads, deadlocks, (id, group) => executor.execute(id, group));
  return { compiled, definition, deps, loader, states, pastOutcomes, queue };
}
