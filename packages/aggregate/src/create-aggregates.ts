import { checkAggregateId, noteWrite, type RecordedEvent, resolveOrigin } from "@contrail-es/event";
import {
  aboutAggregate,
  ContrailError,
  captureContext,
  checkDate,
  checkFunction,
  checkInteger,
  checkOptions,
  copy,
  fromUserCode,
  invalidInput,
  isContrailError,
  isTracing,
  PendingCall,
  traced,
  WAIT_OPTIONS,
  type Wait,
  waitFrom,
} from "@contrail-es/runtime";
import {
  type Commit,
  iterate,
  noEncryption,
  notePlainWrite,
  queueTimeoutError,
  type ReadOptions,
  versionsFrom,
} from "@contrail-es/store";
import type { Aggregates, ExecuteOptions, LoadOptions, SaveOptions } from "./aggregates.js";
import type { AggregateContext } from "./context.js";
import { CompiledAggregate } from "./definition/compiled-aggregate.js";
import { compiledAggregateOf } from "./definition/define-aggregate.js";
import { Diagnostics } from "./definition/diagnostics.js";
import type { AggregateDefinition } from "./definition/types.js";
import { checkCommand, checkWrite, deciderOf, SAVE_OPTIONS, sealing } from "./execution/deciding/decide-command.js";
import { Executor } from "./execution/execute-group.js";
import type { Outcome, Request } from "./execution/request.js";
import { PastOutcomes } from "./idempotency/past-outcomes.js";
import { Loader } from "./loading/loader.js";
import { type AggregateOptions, settingsFrom } from "./options.js";
import { Snapshots } from "./snapshots/snapshots.js";
import { holdsInstances } from "./state/copy-state.js";
import { Changes, type LoadedState } from "./state/unsaved-events.js";

const LOAD_OPTIONS = ["version", "at", ...WAIT_OPTIONS];
const READ_OPTIONS = ["fromVersion", "toVersion", ...WAIT_OPTIONS];

/** The insides of one aggregate type. */
export interface Parts {
  readonly rules: CompiledAggregate;
  readonly executor: Executor;
  readonly past: PastOutcomes;
}

/** One aggregate type as an app runs it: what users get, and what Contrail's other parts need besides. */
export interface AggregateRuntime<Definition extends AggregateDefinition = AggregateDefinition> {
  readonly aggregates: Aggregates<Definition>;
  /**
   * `execute` for Contrail's own retries, with arguments that were checked. The `commandId` is known as a repeat
   * however long ago it was stored, provided that this was after the sequence `after`. It may throw, not only reject.
   * `fence` runs once the state is in hand, and throws if the command must no longer be decided.
   */
  executeOnce(
    id: string,
    command: string,
    input: unknown,
    options: ExecuteOptions,
    after: number,
    fence?: () => void,
  ): Promise<Outcome>;
  /** What a transaction works with. */
  readonly parts: Parts;
}

/** Runs one aggregate type on a log. This is where callers' arguments are checked. */
export function createAggregates<Definition extends AggregateDefinition>(
  definition: Definition,
  options: AggregateOptions,
  context: AggregateContext,
): AggregateRuntime<Definition> {
  const defined = compiledAggregateOf(definition);
  const rules = CompiledAggregate.forApp(defined, new Diagnostics(defined.name, context.logger, context.watchdog));
  const settings = settingsFrom(options);
  if (rules.hasPersonalFields && !context.commits.keyring)
    throw noEncryption(`${rules.name} has personal fields, and so`);
  const snapshots = new Snapshots(rules, settings, context);
  const loader = new Loader(rules, context.commits, snapshots, settings.commandIdWindow);
  const past = new PastOutcomes(rules, context.commits, loader);
  const executor = new Executor(rules, settings, context, loader, snapshots, past);
  const changesOf = new WeakMap<object, Changes>();

  function submit(
    id: string,
    decide: Request["decide"],
    options: ExecuteOptions,
    firstAfter?: number,
  ): Promise<Outcome> {
    const { commandId, expectedVersion = "any", correlationId, causationId } = options;
    executor.checkRoom(id);
    const origin = resolveOrigin({ metadata: copy(options.metadata), correlationId, causationId });
    const call = new PendingCall<Outcome>(context.calls, waitFrom(options, context.timeoutMs), () =>
      queueTimeoutError(rules.name, id),
    );
    const expected = expectedVersion === "any" ? undefined : expectedVersion;
    const request = {
      call,
      decide: decide && sealing(decide, rules, id, context.commits, call.deadline),
      context: decide && captureContext(),
      scope: undefined,
      origin,
      commandId,
      expectedVersion: expected,
      firstAfter,
      recalled: undefined,
      losses: 0,
      lostAt: 0,
      alone: false,
      answering: false,
    };
    const plainWrite = decide && notePlainWrite(rules.name, id, context.commits, commandId);
    if (plainWrite) {
      plainWrite.isQueued = true;
      call.promise.then(
        ({ events, version }) => Object.assign(plainWrite, { version: events.length > 0 ? version : 0 }),
        (error: unknown) => isContrailError(error, "OUTCOME_UNKNOWN") || Object.assign(plainWrite, { version: 0 }),
      );
    }
    return noteWrite(executor.submit(id, request), ({ events }) => events.length > 0);
  }

  /** Gives a write its span and its timing, if anyone collects those. */
  function observed(id: string, command: string, write: () => Promise<Outcome>): Promise<Outcome> {
    const { name } = rules;
    const outcome = isTracing()
      ? traced({ name: `execute ${name}.${command}`, attributes: aboutAggregate(name, id) }, write)
      : write();
    return context.metrics?.command(name, command, outcome) ?? outcome;
  }

  function run(
    id: string,
    command: string,
    input: unknown,
    options: ExecuteOptions,
    after?: number,
    fence?: () => void,
  ): Promise<Outcome> {
    return observed(id, command, () => {
      const decide = deciderOf(rules, id, command, input, options);
      if (!fence) return submit(id, decide, options, after);
      const fenced: Request["decide"] = (state, version) => {
        fence();
        return decide(state, version);
      };
      return submit(id, fenced, options, after);
    });
  }

  function execute(
    aggregateId: string,
    command: string,
    input?: unknown,
    options: ExecuteOptions = {},
  ): Promise<Outcome> {
    try {
      checkCommand(rules, aggregateId, command, options);
      return run(aggregateId, command, input, options);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Reads an aggregate's history outside its queue. */
  function withHead<T>(
    id: string,
    options: LoadOptions,
    work: (last: Commit | undefined, wait: Wait) => Promise<T>,
  ): Promise<T> {
    return context.calls.run(async () => {
      checkAggregateId(id);
      const wait = waitFrom(options, context.timeoutMs);
      return work(await loader.last(id, wait), wait);
    });
  }

  async function load(aggregateId: string, options: LoadOptions = {}): Promise<LoadedState> {
    checkAggregateId(aggregateId);
    checkStop("load", options);
    const present = options.version === undefined && options.at === undefined;
    const cached = present ? await submit(aggregateId, undefined, options) : undefined;
    // Instances of classes cannot be copied, so `raise` would change the cache's. Such a state is built anew.
    const found =
      cached && !holdsInstances(cached.state)
        ? cached
        : await withHead(aggregateId, options, (last, wait) =>
            loader.replay(last, cached ? { version: cached.version } : options, wait),
          );
    const changes = new Changes({ aggregateType: rules.name, aggregateId }, found, rules, context.commits);
    changesOf.set(changes.loaded, changes);
    return changes.loaded;
  }

  async function save(loaded: object, options: SaveOptions = {}): Promise<Outcome> {
    const changes = changesOf.get(loaded);
    if (!changes)
      throw invalidInput("What is saved", `a result of load on these same ${rules.name} aggregates`, loaded);
    checkWrite("save", options, SAVE_OPTIONS);
    const { commandId } = options;
    const { aggregateId } = changes.address;
    return changes.save(
      (events, expectedVersion) =>
        observed(aggregateId, "save", () =>
          submit(aggregateId, () => events.map((event) => ({ ...event, commandId })), { ...options, expectedVersion }),
        ),
      waitFrom(options, context.timeoutMs),
    );
  }

  function read(id: string, options: ReadOptions = {}): AsyncIterable<RecordedEvent> {
    const open = async (): Promise<AsyncIterable<RecordedEvent>> => {
      checkOptions("read", options, READ_OPTIONS);
      const { from, to } = versionsFrom(options);
      return withHead(id, options, async (last, wait) => loader.events(last, from, to, wait));
    };
    return iterate(open(), options);
  }

  async function fold<Result>(
    id: string,
    initial: Result,
    step: (result: Result, event: RecordedEvent) => Result,
    options: LoadOptions = {},
  ): Promise<Result> {
    checkFunction("The step of fold", step);
    checkStop("fold", options);
    return withHead(id, options, async (last, wait) => {
      let result = initial;
      for await (const event of loader.events(last, 1, options.version ?? Infinity, wait, options.at)) {
        try {
          result = step(result, event);
        } catch (error) {
          throw fromUserCode(error);
        }
      }
      return result;
    });
  }

  // Schemas and the checks above hold at run time what the definition's types promise.
  const aggregates = { execute, load, save, read, fold } as unknown as Aggregates<Definition>;
  return { aggregates, executeOnce: run, parts: { rules, executor, past } };
}

function checkStop(what: string, options: LoadOptions): void {
  checkOptions(what, options, LOAD_OPTIONS);
  const { version, at } = options;
  if (version !== undefined) checkInteger("version", version, 0);
  if (at !== undefined) checkDate("at", at);
  if (version !== undefined && at !== undefined)
    throw new ContrailError("INVALID_INPUT", `${what} takes version or at, not both.`);
}
