import type { Page } from "@contrail-es/projection";
import {
  ContrailError,
  checkOptions,
  validate,
  WAIT_OPTIONS,
  type WaitOptions,
  waitFrom,
  withTimeout,
} from "@contrail-es/runtime";
import { validCaller } from "../caller.js";
import { type CompiledQuery, compiledQueryOf } from "./define-query.js";
import type { PreparedQuery } from "./prepared-query.js";
import type { LivePage, QueryRunner } from "./query-runner.js";
import type { NamedLiveOptions, NamedQueryOptions, QueryDefinition } from "./types.js";

type WithCaller = { readonly caller?: unknown };

const LIVE_OPTIONS = ["caller", "limit", "after", ...WAIT_OPTIONS];
const QUERY_OPTIONS = [...LIVE_OPTIONS, "cursor"];
const DONE = { done: true, value: undefined } as const;

/** `app.query`. */
export async function runQuery(
  runner: QueryRunner,
  definition: QueryDefinition,
  input: unknown,
  options: NamedQueryOptions & WithCaller = {},
): Promise<Page<unknown>> {
  const query = compiledQueryOf(definition);
  checkOptions("query", options, QUERY_OPTIONS);
  return runner.page(await validateAndPrepare(runner, query, input, options), options);
}

/** `app.live`. Each loop over the result is a query of its own, which begins with the loop. */
export function runLiveQuery(
  runner: QueryRunner,
  definition: QueryDefinition,
  input: unknown,
  options: NamedLiveOptions & WithCaller = {},
): AsyncIterable<Page<unknown>> {
  const query = compiledQueryOf(definition);
  checkOptions("live", options, LIVE_OPTIONS);
  const open = async (): Promise<AsyncIterator<LivePage>> => {
    const pages = await runner.livePages(await validateAndPrepare(runner, query, input, options), options);
    return pages[Symbol.asyncIterator]();
  };
  return {
    // Not a generator, which would put off its `return` until the next change.
    [Symbol.asyncIterator]() {
      let opened: ReturnType<typeof open> | undefined;
      let hasReturned = false;
      return {
        async next() {
          if (hasReturned) return DONE;
          opened ??= open();
          const { done, value } = await (await opened).next();
          return done ? DONE : { done: false, value: value.page };
        },
        async return() {
          hasReturned = true;
          await (await opened?.catch(() => undefined))?.return?.();
          return DONE;
        },
      };
    },
  };
}

async function validateAndPrepare(
  runner: QueryRunner,
  query: CompiledQuery,
  input: unknown,
  options: WaitOptions & WithCaller,
): Promise<PreparedQuery> {
  const wait = waitFrom(options, runner.timeoutMs);
  const validateBoth = async (): Promise<[unknown, unknown]> => {
    const caller = await validCaller(query, options.caller);
    return [(await validate(query.input, input, () => `The input of ${query.name}`)).value, caller.value];
  };
  const tooLate = (): Error => new ContrailError("TIMEOUT", `A schema of ${query.name} did not end in time.`);
  return runner.prepare(query, ...(await withTimeout(validateBoth(), wait, tooLate)), options);
}
