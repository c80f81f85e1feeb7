import {
  aggregateAttributes,
  checkAggregateId,
  noteWrite,
  type RecordedEvent,
  resolveOrigin,
} from "@contrail-es/event";
import {
  captureContext,
  checkFunction,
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
  iterateOpenedRead,
  noEncryptionError,
  notePlainWrite,
  type PlainWrite,
  queueTimeoutError,
  type ReadOptions,
  versionsFrom,
} from "@contrail-es/store";
import type { Aggregates, ExecuteOptions, LoadOptions, SaveOptions } from "./aggregates.js";
import { type AggregateParts, assembleParts } from "./assemble-parts.js";
import { checkCommand, checkLoadOptions, checkWriteOptions, SAVE_OPTIONS } from "./check-arguments.js";
import type { AggregateContext } from "./context.js";
import { CompiledAggregate } from "./definition/compiled-aggregate.js";
import { compiledAggregateOf } from "./definition/define-aggregate.js";
import { Diagnostics } from "./definition/diagnostics.js";
import type { AggregateDefinition } from "./definition/types.js";
import { prepareDecide } from "./execution/deciding/decide-command.js";
import { withEncryptionKeys } from "./execution/deciding/encryption-keys.js";
import type { Decide, Request } from "./execution/request.js";
import { idSource } from "./idempotency/id-sequence.js";
import { type AggregateOptions, settingsFrom } from "./options.js";
import type { Outcome } from "./outcome.js";
import { holdsInstances } from "./state/copy-state.js";
import { type LoadedState, UnsavedEvents } from "./state/unsaved-events.js";

const READ_OPTIONS = ["fromVersion", "toVersion", ...WAIT_OPTIONS];

/** One aggregate type as an app runs it: what users get, and what Contrail's other parts need besides. */
export interface AggregateRuntime<Definition extends AggregateDefinition = AggregateDefinition> {
  readonly aggregates: Aggregates<Definition>;
  /**
   * `execute` for Contrail's own retries, with arguments that were checked. The `commandId` is known as a repeat
   * however long ago it was stored, provided that this was after `searchAfter`. It may throw, not only reject.
   * `fence` runs once the state is in hand, and throws if the command must no longer be decided.
   */
  executeOnce(
    id: string,
    command: string,
    input: unknown,
    options: ExecuteOptions,
    searchAfter: number,
    fence?: () => void,
  ): Promise<Outcome>;
  /** Whether an aggregate's state was built from encrypted fields, even ones that this definition does not mark. */
  holdsPersonalData(id: string, wait: Wait): Promise<boolean>;
  /** What a transaction works with. */
  readonly parts: AggregateParts;
}

/** Runs one aggregate type on a log. This is where callers' arguments are checked. */
export function createAggregates<Definition extends AggregateDefinition>(
  definition: Definition,
  options: AggregateOptions,
  context: AggregateContext,
  deps: () => unknown,
): AggregateRuntime<Definition> {
  const defined = compiledAggregateOf(definition);
  const compiled = CompiledAggregate.forApp(defined, new Diagnostics(defined.name, context.logger, context.watchdog));
  const settings = settingsFrom(options);
  if (compiled.hasPersonalFields && !context.commits.keyring)
    throw noEncryptionError(`${compiled.name} has personal fields, and so`);
  const parts = assembleParts(compiled, settings, context, definition, deps);
  const { loader, states, queue } = parts;
  const unsavedOf = new WeakMap<object, UnsavedEvents>();

  /** Puts a command, a save or, with no `decide`, a load into the aggregate's queue. */
  function submit(
    id: string,
    decide: Decide | undefined,
    options: ExecuteOptions,
    searchAfter?: number,
  ): Promise<Outcome> {
    const { commandId, expectedVersion = "any", correlationId, causationId } = options;
    queue.checkRoom(id);
    const origin = resolveOrigin({ metadata: copy(options.metadata), correlationId, causationId });
    const call = new PendingCall<Outcome>(context.calls, waitFrom(options, context.timeoutMs), () =>
      queueTimeoutError(compiled.name, id),
    );
    const request: Request = {
      call,
      decide: decide && withEncryptionKeys(decide, compiled, id, context.commits, call.deadline),
      context: decide && captureContext(),
      origin,
      commandId,
      searchAfter,
      expectedVersion: expectedVersion === "any" ? undefined : expectedVersion,
      conflicts: 0,
      conflictVersion: 0,
      needsOwnCommit: false,
    };
    const plainWrite = decide && notePlainWrite(compiled.name, id, context.commits, commandId);
    if (plainWrite) trackQueuedWrite(plainWrite, call.promise);
    queue.submit(id, request);
    return noteWrite(call.promise, hasEvents);
  }

  /** Gives a write its span and its timing, if anyone collects those. */
  function withTelemetry(id: string, command: string, write: () => Promise<Outcome>): Promise<Outcome> {
    const { name } = compiled;
    const outcome = isTracing()
      ? traced({ name: `execute ${name}.${command}`, attributes: aggregateAttributes(name, id) }, write)
      : write();
    return context.metrics?.command(name, command, outcome) ?? outcome;
  }

  function executeOnce(
    id: string,
    command: string,
    input: unknown,
    options: ExecuteOptions,
    searchAfter?: number,
    fence?: () => void,
  ): Promise<Outcome> {
    return withTelemetry(id, command, () => {
      const { namespace, clock, newId } = context;
      const sources = { clock, ids: newId ? () => newId : idSource(namespace, options.commandId), step: 0 };
      const decide = prepareDecide(parts, id, command, input, options, sources);
      if (!fence) return submit(id, decide, options, searchAfter);
      const fenced: Decide = (state, version) => {
        fence();
        return decide(state, version);
      };
      return submit(id, fenced, options, searchAfter);
    });
  }

  function execute(
    aggregateId: string,
    command: string,
    input?: unknown,
    options: ExecuteOptions = {},
  ): Promise<Outcome> {
    try {
      checkCommand(compiled, aggregateId, command, options);
      return executeOnce(aggregateId, command, input, options);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Reads an aggregate's history outside its queue. */
  function withLastCommit<T>(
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
    checkLoadOptions("load", options);
    const isLatest = options.version === undefined && options.at === undefined;
    const cached = isLatest ? await submit(aggregateId, undefined, options) : undefined;
    // Instances of classes cannot be copied, so `raise` would change the cache's. Such a state is built anew.
    const found =
      cached && !holdsInstances(cached.state)
        ? cached
        : await withLastCommit(aggregateId, options, (last, wait) =>
            loader.replay(last, cached ? { version: cached.version } : options, wait),
          );
    const unsaved = new UnsavedEvents({ aggregateType: compiled.name, aggregateId }, found, compiled, context.commits);
    unsavedOf.set(unsaved.loaded, unsaved);
    return unsaved.loaded;
  }

  async function save(loaded: object, options: SaveOptions = {}): Promise<Outcome> {
    const unsaved = unsavedOf.get(loaded);
    if (!unsaved)
      throw invalidInput("What is saved", `a result of load on these same ${compiled.name} aggregates`, loaded);
    checkWriteOptions("save", options, SAVE_OPTIONS);
    const { commandId } = options;
    const { aggregateId } = unsaved.address;
    return unsaved.save(
      (events, expectedVersion) =>
        withTelemetry(aggregateId, "save", () =>
          submit(aggregateId, () => events.map((event) => ({ ...event, commandId })), { ...options, expectedVersion }),
        ),
      waitFrom(options, context.timeoutMs),
    );
  }

  function read(id: string, options: ReadOptions = {}): AsyncIterable<RecordedEvent> {
    const open = async (): Promise<AsyncIterable<RecordedEvent>> => {
      checkOptions("read", options, READ_OPTIONS);
      const { from, to } = versionsFrom(options);
      return withLastCommit(id, options, async (last, wait) => loader.events(last, from, to, wait));
    };
    return iterateOpenedRead(open(), options);
  }

  async function fold<Result>(
    id: string,
    initial: Result,
    step: (result: Result, event: RecordedEvent) => Result,
    options: LoadOptions = {},
  ): Promise<Result> {
    checkFunction("The step of fold", step);
    checkLoadOptions("fold", options);
    return withLastCommit(id, options, async (last, wait) => {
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

  async function holdsPersonalData(id: string, wait: Wait): Promise<boolean> {
    const { base } = await states.draftOutsideQueue(id, wait);
    return base.keyDependencies !== undefined;
  }

  // Schemas and the checks above hold at run time what the definition's types promise.
  const aggregates = { execute, load, save, read, fold } as unknown as Aggregates<Definition>;
  return { aggregates, executeOnce, holdsPersonalData, parts };
}

function hasEvents({ events }: Outcome): boolean {
  return events.length > 0;
}

/** Keeps the record of a write that a `decide` or a transaction's callback started, so that a self-conflict is noticed. */
function trackQueuedWrite(write: PlainWrite, outcome: Promise<Outcome>): void {
  write.isQueued = true;
  outcome.then(
    (stored) => {
      write.version = hasEvents(stored) ? stored.version : 0;
    },
    (error: unknown) => {
      if (!isContrailError(error, "OUTCOME_UNKNOWN")) write.version = 0;
    },
  );
}
