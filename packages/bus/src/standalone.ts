import { CLIENT_OPTIONS, type NatsOptions, openClient } from "@contrail-es/connection";
import {
  type CloseOptions,
  ContrailError,
  checkMilliseconds,
  checkOptions,
  closeOnce,
  Deadline,
  DISCONNECT_MS,
  InFlightTracker,
  type Logger,
  loggerFrom,
  MAX_CALLS_IN_FLIGHT,
  runClosingSteps,
  type Wait,
  Watchdog,
  waitFrom,
} from "@contrail-es/runtime";
import type { Bus } from "./bus.js";
import { createBus } from "./create-bus.js";
import { memoryBusTransport } from "./transport/memory-transport.js";
import { natsBusTransport } from "./transport/nats-transport.js";
import type { BusTransport } from "./transport/transport.js";

/** The options of `memoryBus`, which `connectBus` takes too. */
export interface MemoryBusOptions {
  /** Where warnings and errors go. Defaults to standard error. */
  readonly logger?: Logger | undefined;
  /** The deadline of each call that is given none. Defaults to 10 seconds. */
  readonly timeoutMs?: number | undefined;
}

/** The options of `connectBus`: its own, and `servers` with any option of the NATS client, or a `connection`. */
export interface ConnectBusOptions extends MemoryBusOptions, NatsOptions {
  /** Messages reach only the apps and buses with the same namespace: 1 to 64 letters, digits, `-` or `_`. */
  readonly namespace: string;
  /** Gives up connecting when it aborts. */
  readonly signal?: AbortSignal | undefined;
}

/** A bus that is not part of an app, and so is closed by itself. */
export interface StandaloneBus extends Bus, AsyncDisposable {
  /**
   * Lets the handlers finish the messages that have arrived, turns new calls away, and closes the connection unless it
   * is the caller's. It is safe to call again.
   *
   * @example
   * ```ts
   * import type { StandaloneBus } from "contrail-es/bus";
   * declare const bus: StandaloneBus;
   *
   * process.once("SIGTERM", () => bus.close({ timeoutMs: 5_000 }));
   * ```
   */
  close(options?: CloseOptions): Promise<void>;
}

interface Settings {
  readonly logger: Logger;
  readonly timeoutMs: number;
}

// `domain` and `apiPrefix` say where JetStream is, which the bus does not use.
const CONNECTION_OPTIONS = CLIENT_OPTIONS.filter((name) => name !== "domain" && name !== "apiPrefix");

/**
 * Connects to the bus of a namespace, which apps have as `app.bus`. It needs no JetStream, and makes no stream.
 *
 * @example
 * ```ts
 * import { connectBus } from "contrail-es/bus";
 *
 * await using bus = await connectBus({ servers: "nats://127.0.0.1:4222", namespace: "shop" });
 * await bus.publish("orders.placed", { id: "order-1" });
 * ```
 */
export async function connectBus(options: ConnectBusOptions): Promise<StandaloneBus> {
  if (typeof options === "string") {
    // The usual error would quote the URL, with any password that it holds.
    throw new ContrailError("INVALID_INPUT", "connectBus takes options, not a URL: pass { servers, namespace }.");
  }
  const settings = settingsFrom("connectBus", options, ["namespace", "signal", ...CONNECTION_OPTIONS]);
  const deadline = new Deadline(waitFrom({ signal: options.signal }, settings.timeoutMs));
  const client = await openClient(options, options.namespace, settings.logger, deadline);
  return standaloneBus(natsBusTransport(client), settings, (wait) => client.close(wait));
}

/**
 * The same bus as `connectBus` gives, with no server. Its messages reach only its own subscriptions.
 *
 * @example
 * ```ts
 * import { memoryBus } from "contrail-es/bus";
 *
 * await using bus = memoryBus();
 * await bus.subscribe("greet", ({ data }) => `Hello, ${data}`);
 * console.log(await bus.request("greet", "Ada"));
 * ```
 */
export function memoryBus(options: MemoryBusOptions = {}): StandaloneBus {
  return standaloneBus(memoryBusTransport(), settingsFrom("memoryBus", options, []), async () => {});
}

function settingsFrom(what: string, options: MemoryBusOptions, more: readonly string[]): Settings {
  checkOptions(what, options, ["logger", "timeoutMs", ...more]);
  const { timeoutMs = 10_000 } = options;
  checkMilliseconds("timeoutMs", timeoutMs);
  return { logger: loggerFrom(options.logger), timeoutMs };
}

function standaloneBus(
  transport: BusTransport,
  { logger, timeoutMs }: Settings,
  disconnect: (wait: Wait) => Promise<void>,
): StandaloneBus {
  const calls = new InFlightTracker(MAX_CALLS_IN_FLIGHT);
  const watchdog = new Watchdog(logger, timeoutMs);
  const running = createBus(transport, { logger, timeoutMs, calls, watchdog });

  async function shutDown(deadline: Deadline): Promise<void> {
    // With no handler to wait for, new calls are turned away from this very moment.
    if (running.isIdle()) void calls.close();
    // Handlers go first, since they may still need to send.
    await runClosingSteps([() => running.close(deadline), () => calls.close()], deadline, logger);
    running.abandon();
    watchdog.close();
    await disconnect(new Deadline({ timeoutMs: DISCONNECT_MS }));
  }

  return { ...running.bus, ...closeOnce(timeoutMs, shutDown) };
}
