/** An ask chain lists the actors that wait, each on the next, for the running code. It is how deadlocks are found. */
import { aggregateName, type Cause, causedBy, currentCause } from "@contrail-es/event";
import type { HandlerEffects } from "@contrail-es/runtime";

/** An actor, as chains and messages name it. Not shortened, since two long ids must not pass for one. */
export function chainEntryOf(type: string, id: string): string {
  return `${type} ${JSON.stringify(id)}`;
}

/** Whether that actor waits for the running code, and so cannot take a message from its mailbox until it returns. */
export function waitsForCaller(type: string, id: string): boolean {
  return currentCause()?.asking?.includes(chainEntryOf(type, id)) ?? false;
}

/** An actor, for the start of a sentence. */
export function actorName(type: string, id: string): string {
  return `The actor ${aggregateName(type, id)}`;
}

/**
 * Runs an actor's code with its ask chain. A timer that the code sets keeps the code's cause for ever, although nobody
 * waits for the timer. So the chain is looked up at each use, and is gone once the code has returned.
 */
export async function runInChain<T>(
  sender: Cause | undefined,
  chain: () => string[],
  work: () => T,
  effects?: HandlerEffects,
): Promise<Awaited<T>> {
  let current: (() => string[]) | undefined = chain;
  const cause: Cause = {
    correlationId: sender?.correlationId,
    id: sender?.id,
    effects,
    get asking() {
      return current?.();
    },
  };
  try {
    return await causedBy(cause, work);
  } finally {
    current = undefined;
  }
}
