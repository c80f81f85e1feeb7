import { type ActorContext, type ActorOptions, ActorRegistry, defineActor } from "@contrail-es/actor";
import { InFlightTracker, Watchdog } from "@contrail-es/runtime";
import { z } from "zod";

export type Context = ActorContext<{ count: number }>;
type Script = (context: Context) => unknown;

export const WAIT = { timeoutMs: 10_000 };

/** Actors that run whatever function they are sent, so that each test shows its own handlers. */
export function scripted(
  options: ActorOptions = {},
  hooks: { onStart?: Script; onStop?: Script } = {},
  calls = new InFlightTracker(),
) {
  const errors: string[] = [];
  const logger = { debug() {}, info() {}, warn() {}, error: (message: string) => void errors.push(message) };
  const definition = defineActor({
    name: "Scripted",
    messages: {
      run: z.custom<Script>(),
      echo: z.unknown(),
      checked: z.custom<() => Promise<boolean>>().refine((check) => check()),
    },
    initial: () => ({ count: 0 }),
    on: { run: (context, script) => script(context), echo: (_, input) => input, checked: ({ state }) => ++state.count },
    ...hooks,
  });
  const runtime = new ActorRegistry({ logger, ...WAIT, calls, watchdog: new Watchdog(logger, WAIT.timeoutMs) }).of(
    definition,
    options,
  );
  const ask = (id: string, script: Script, wait = {}) => runtime.actors.ask(id, "run", script, wait);
  const tell = (id: string, script: Script, wait = {}) => runtime.actors.tell(id, "run", script, wait);
  return { runtime, ask, tell, errors, calls };
}

export const count = ({ state }: Context) => ++state.count;

export function fail(): never {
  throw new Error("boom");
}

/** Holds code at `pass` until the test opens it. */
export function gate() {
  let open!: () => void;
  let reach!: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  const reached = new Promise<void>((resolve) => {
    reach = resolve;
  });
  const pass = () => {
    reach();
    return opened;
  };
  return { open, reached, pass };
}
