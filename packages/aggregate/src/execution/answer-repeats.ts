import type { CommandRecord } from "@contrail-es/event";
import type { Commits } from "@contrail-es/store";
import { findCommandsInLog } from "../idempotency/find-commands-in-log.js";
import type { PastOutcomes } from "../idempotency/past-outcomes.js";
import type { Loader } from "../loading/loader.js";
import type { Outcome } from "../outcome.js";
import type { CachedAggregate } from "../state/cached-aggregate.js";
import { type Request, sharedDeadline } from "./request.js";

/** Finds the commands in a group whose `commandId` is already stored, and answers them as they were answered then. */
export class Repeats {
  constructor(
    private readonly commits: Commits,
    private readonly loader: Loader,
    private readonly pastOutcomes: PastOutcomes,
  ) {}

  /** Starts to answer the repeats, and gives the rest of the group. It gives a promise only if the log must be searched. */
  answerAndRemove(
    id: string,
    base: CachedAggregate,
    group: readonly Request[],
  ): readonly Request[] | Promise<readonly Request[]> {
    if (!group.some(hasCommandId)) return group;
    const beyondWindow = group.filter((request) => mayBeBeyondWindow(request, base));
    return beyondWindow.length > 0 ? this.#searchLog(id, base, group, beyondWindow) : this.#split(id, base, group);
  }

  async #searchLog(
    id: string,
    base: CachedAggregate,
    group: readonly Request[],
    sought: readonly Request[],
  ): Promise<readonly Request[]> {
    // Not `perStep`, which would keep a lone caller's signal. The search is the group's, and no caller may abort it.
    const wait = { timeoutMs: sharedDeadline(sought).timeoutMs };
    const last = await this.loader.last(id, wait, base.head.version);
    const after = Math.min(...sought.map(({ searchAfter }) => searchAfter as number));
    const commandIds = new Set(sought.map(({ commandId }) => commandId as string));
    const found = last && (await findCommandsInLog(this.commits, last, after, commandIds, wait));
    const records = new Map(sought.map((request) => [request, found?.get(request.commandId as string)]));
    // If a command that was not found needs another turn, its next search starts where this one ended.
    return this.#split(id, base, group, records).map((request) =>
      records.has(request)
        ? { ...request, searchAfter: Math.max(request.searchAfter as number, last?.sequence ?? 0) }
        : request,
    );
  }

  #split(
    id: string,
    base: CachedAggregate,
    group: readonly Request[],
    foundInLog?: ReadonlyMap<Request, CommandRecord | undefined>,
  ): Request[] {
    const others: Request[] = [];
    const repeats: Request[] = [];
    const records: CommandRecord[] = [];
    for (const request of group) {
      const { commandId, call } = request;
      const record =
        commandId === undefined || call.settled
          ? undefined
          : (foundInLog?.get(request) ?? base.commands.find(commandId));
      (record ? repeats : others).push(request);
      if (record) records.push(record);
    }
    // A repeat's events are in the log, so no newer state can change its answer, and the queue need not wait for it.
    if (repeats.length > 0) void this.#answer(id, base, repeats, records);
    return others;
  }

  async #answer(
    id: string,
    base: CachedAggregate,
    repeats: readonly Request[],
    records: readonly CommandRecord[],
  ): Promise<void> {
    try {
      const ranges = records.map(([, from, to]) => ({ from, to }));
      const known = { version: base.head.version, state: base.state };
      const outcomes = await this.pastOutcomes.of(id, ranges, sharedDeadline(repeats), known);
      for (const [index, { call }] of repeats.entries()) call.resolve(outcomes[index] as Outcome);
    } catch (error) {
      for (const { call } of repeats) call.reject(error);
    }
  }
}

function hasCommandId({ commandId }: Request): boolean {
  return commandId !== undefined;
}

/** Whether a command may have been stored so long ago that the aggregate's window of command ids no longer has it. */
function mayBeBeyondWindow({ commandId, searchAfter }: Request, { commands }: CachedAggregate): boolean {
  if (commandId === undefined || searchAfter === undefined) return false;
  return !commands.covers(commandId, searchAfter) && !commands.find(commandId);
}
