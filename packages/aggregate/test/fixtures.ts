import { defineAggregate, inMemory, memoryLog, reject } from "contrail-es";
import { expect, onTestFinished } from "vitest";
import { z } from "zod";
import { Account } from "../../../test/support/account.js";
import { recordingLogger } from "../../../test/support/apps.js";

/** A list of whatever is added, whose `evolve` works in place. `applied` counts its calls. */
export function defineList(overrides = {}) {
  const applied = { count: 0 };
  const List = defineAggregate({
    name: "list",
    events: { Added: z.any() },
    commands: { add: z.any(), run: z.any() },
    initial: () => ({ items: [] }),
    evolve: {
      Added: (state, { data }) => {
        applied.count++;
        state.items.push(data);
        if (data === "poison") throw new Error("evolve failed");
        return state;
      },
    },
    decide: {
      add: (_state, data) => (data === "refused" ? reject("refused") : [added(data)]),
      run: (state, decide, context) => decide(state, context),
    },
    ...overrides,
  });
  return { List, applied };
}

export const added = (data) => ({ type: "Added", data });

/** An app in memory whose log counts its calls, and runs `hooks.append` or `hooks.last` before each. */
export function watchedApp() {
  const log = memoryLog();
  const calls = { append: 0, last: 0, get: 0 };
  const hooks = {};
  const watched = { ...log };
  for (const method of Object.keys(calls)) {
    watched[method] = async (...args) => {
      calls[method]++;
      await hooks[method]?.(...args);
      return log[method](...args);
    };
  }
  const logger = recordingLogger();
  const app = inMemory({ log: watched, logger });
  onTestFinished(() => app.close({ timeoutMs: 100 }));

  /** Holds the next append until it is released. */
  function holdAppend() {
    let release: () => void;
    const released = new Promise((resolve) => {
      release = resolve;
    });
    const reached = new Promise((resolve) => {
      hooks.append = () => {
        hooks.append = undefined;
        resolve();
        return released;
      };
    });
    return { reached, release };
  }
  return { app, accounts: app.aggregate(Account), rival: inMemory({ log }), calls, hooks, holdAppend, logger };
}

/** What each call came to: its version, or its error's code, or else its error's message. */
export function results(calls) {
  return Promise.all(
    calls.map((call) =>
      call.then(
        ({ version }) => version,
        (error) => error.code ?? error.message,
      ),
    ),
  );
}

/** Matches an error with this code whose message matches `text`. */
export const failure = (code, text = /./) => expect.objectContaining({ code, message: expect.stringMatching(text) });
