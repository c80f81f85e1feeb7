import { AsyncLocalStorage } from "node:async_hooks";
import type { Wait } from "@contrail-es/runtime";
import type { EventAddress } from "../events/stored-event.js";

/** A write that users' code started on its own, outside the command or transaction that ran that code. */
export interface PlainWrite extends EventAddress {
  /** Identifies the app that made the write, where that is known. */
  readonly writer: object | undefined;
  readonly commandId: string | undefined;
  /** The version that it stored, or 0 if it stored nothing. Absent while that is not known. */
  version?: number;
  /** It is a command that waits in this process's queue for its aggregate. */
  isQueued?: boolean;
}

const scopes = new AsyncLocalStorage<CallScope>();
let openScopes = 0;

/**
 * One run of a `decide` or of a transaction's callback. It records the calls that the run makes, however deep in its
 * stack.
 */
export class CallScope {
  readonly writes: PlainWrite[] = [];
  /** An entry for each queued call that the run made. Each gives the scope that its call now waits behind, if any. */
  readonly waits: (() => CallScope | undefined)[] = [];
  #parent: CallScope | undefined;
  #isOpen = false;

  /** `deadline` is when the command of a `decide` runs out of time. */
  constructor(readonly deadline?: Wait) {}

  /** The scopes that the running code is in, innermost first. */
  static current(): readonly CallScope[] {
    const open: CallScope[] = [];
    for (let scope = openScopes > 0 ? scopes.getStore() : undefined; scope; scope = scope.#parent) {
      if (scope.#isOpen) open.push(scope);
    }
    return open;
  }

  /** Turns async context tracking off until the next scope runs, since tracking slows every promise of the process. */
  static suspendIfIdle(): void {
    if (openScopes === 0) scopes.disable();
  }

  get isOpen(): boolean {
    return this.#isOpen;
  }

  /** Opens the scope and runs `work` in it. The scope stays open until `close`. */
  run<T>(work: () => T): T {
    this.#parent = CallScope.current()[0];
    this.#isOpen = true;
    openScopes++;
    return scopes.run(this, work);
  }

  close(): void {
    if (this.#isOpen) openScopes--;
    this.#isOpen = false;
  }

  /** Its plain writes through this app that may have moved an aggregate past `version`. */
  writesPast(at: EventAddress, version: number, writer: object): PlainWrite[] {
    return this.writes.filter(
      (write) =>
        write.aggregateId === at.aggregateId &&
        write.aggregateType === at.aggregateType &&
        (write.writer ?? writer) === writer &&
        (write.version ?? Infinity) > version,
    );
  }
}

/** Records a write in every scope that the running code is in. Gives the record, or `undefined` outside any scope. */
export function notePlainWrite(
  aggregateType: string,
  aggregateId: string,
  writer?: object,
  commandId?: string,
): PlainWrite | undefined {
  const open = CallScope.current();
  if (open.length === 0) return undefined;
  const write = { aggregateType, aggregateId, writer, commandId };
  for (const scope of open) scope.writes.push(write);
  return write;
}
