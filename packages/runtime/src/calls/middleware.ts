/** Wraps a step. It calls `next` to go on, perhaps more than once, and may act before and after. */
export type Middleware<Context> = (context: Context, next: () => Promise<unknown>) => unknown;

/** Runs `last` inside a chain of middleware, the first outermost. With none, it is a plain call. */
export function runMiddleware<Context>(
  chain: readonly Middleware<Context>[],
  context: Context,
  last: () => unknown,
  at = 0,
): unknown {
  const middleware = chain[at];
  return middleware ? middleware(context, async () => runMiddleware(chain, context, last, at + 1)) : last();
}
