import { defineActivity, defineWorkflow } from "contrail-es";
import { manualClock } from "contrail-es/testing";
import { z } from "zod";
import { collect } from "../../../test/support/apps.js";
import { memoryApp, Pad, quickly } from "./fixtures.js";

export const SECOND = 1_000;

/** An activity named `name`, and the attempts that it has seen. */
export function activity(run, options = {}) {
  const seen = [];
  const definition = defineActivity({
    name: "charge",
    input: z.any(),
    output: z.any(),
    run(input, context) {
      seen.push({ input, ...context });
      return run(input, context);
    },
    ...options,
  });
  return [definition, seen];
}

/** Rejects once the attempt is told to stop. */
export const untilAborted = (_input, { signal }) =>
  new Promise((_resolve, reject) => signal.addEventListener("abort", () => reject(signal.reason)));

/** A workflow with an instance for each pad but "out". Its state lists the outcomes. By default each note is a call. */
export function caller(activities, more = {}) {
  const each = (handler) => Object.fromEntries(activities.map(({ name }) => [name, handler]));
  const { act = ({ call }, text) => call(activities[0], text), ...rest } = more;
  return defineWorkflow({
    name: "caller",
    from: [Pad],
    to: [Pad],
    key: ({ aggregateId }) => (aggregateId === "out" ? undefined : aggregateId),
    initial: () => [],
    on: {
      Noted(state, { data }, actions) {
        act(actions, data);
        return state;
      },
    },
    onTimer: { ring: (state) => [...state, "ring"] },
    activities,
    onResult: each((state, output) => [...state, output]),
    onFailure: each((state, failure) => [...state, failure]),
    ...rest,
  });
}

/** Starts a workflow on a manual clock. `note` writes to a pad, and waits until the attempts that follow have had their say. */
export async function start(definition, { app = memoryApp(), clock = manualClock(new Date(0)), ...options } = {}) {
  const workflow = await app.workflow(definition, { clock, backoff: quickly, ...options });
  async function note(key, text = "x", executeOptions = {}) {
    const { position } = await app.aggregate(Pad).execute(key, "note", text, executeOptions);
    await workflow.waitFor(position);
    await clock.advance(0);
  }
  const stateOf = async (key) => (await workflow.load(key)).state;
  const stepsOf = (key) => collect(app.store.read("$workflow:caller", key));
  return { app, clock, workflow, note, stateOf, stepsOf };
}
