import { aggregateName, type Cause, causedBy, currentCause, type Effects } from "@contrail-es/event";

/** An actor, as chains and messages name it. Not shortened, since two long ids must not pass for one. */
export function linkOf(type: string, id: string): string {
  return `${type} ${JSON.stringify(id)}`;
}

/** Whether that actor waits for the running code, and so cannot take a message from its mailbox until it returns. */
export function waitsForCaller(type: string, id: string): boolean {
  return currentCause()?.asking?.includes(linkOf(type, id)) ?? false;
}

/** An actor, for the start of a sentence. */
export function actorName(type: string, id: string): string {
  return `The actor ${aggregateName(type, id)}`;
}

/**
 * Runs an actor's code. Timers that it sets keep its cause for ever, so the chain is looked up at each use, and is
 * gone once the code has returned.
 */
export async function inChain<T>(
  sender: Cause | undefined,
  chain: () => string[],
  work: () => T,
  effects?: Effects,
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
