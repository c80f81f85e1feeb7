import type { Writable } from "node:stream";
import { type App, inspect } from "@contrail-es/app";
import {
  apiPrefixFrom,
  type Client,
  type ClientSettings,
  checkNamespace,
  listNamespaces,
  openClient,
} from "@contrail-es/connection";
import type { Log } from "@contrail-es/event";
import { ContrailError, isContrailError, type StepTimeout } from "@contrail-es/runtime";
import { findDataLosses, findLog } from "@contrail-es/store-jetstream";
import { type ConnectionFlags, type Environment, jetStreamOptions, natsOptions } from "./arguments/connection-flags.js";
import { asUsage, UsageError } from "./arguments/usage.js";
import { Output } from "./output/output.js";

/** All that a command takes from its process. */
export interface ProcessContext {
  readonly stdout: Writable;
  readonly stderr: Writable;
  readonly env: Environment;
  /** Aborts when the user asks the command to stop. */
  readonly signal: AbortSignal;
}

/** The flags that every command takes. */
export interface Flags extends ConnectionFlags {
  readonly namespace?: string;
  readonly json?: boolean;
  /** In seconds. */
  readonly timeout: number;
}

/** What a command reads a namespace with. */
interface OpenedNamespace {
  readonly app: App;
  readonly log: Log;
  readonly client: Client;
  readonly namespace: string;
  readonly dataLosses: ContrailError[];
}

/** One run of a command: its flags, its output, and what it has opened. */
export class CommandRun {
  readonly out: Output;
  /** Set by a command that ran to its end, but found something wrong. */
  failed = false;
  readonly #closers: (() => Promise<unknown>)[] = [];

  constructor(
    private readonly context: ProcessContext,
    private readonly flags: () => Flags,
  ) {
    this.out = new Output(context.stdout, context.stderr, context.signal);
  }

  get json(): boolean {
    return this.flags().json === true;
  }

  /** The bound on each step, not on the whole command. */
  get wait(): StepTimeout & { readonly signal: AbortSignal } {
    return { timeoutMs: this.flags().timeout * 1_000, signal: this.context.signal };
  }

  /** The namespace that was asked for, or else `fallback`. */
  namespace(fallback?: string): string {
    const namespace = this.flags().namespace ?? (this.context.env.CONTRAIL_NAMESPACE || fallback);
    if (namespace === undefined) throw new UsageError("Name a namespace with --namespace or CONTRAIL_NAMESPACE.");
    asUsage(() => checkNamespace(namespace));
    return namespace;
  }

  /** The subject of the JetStream API that was asked for. */
  apiPrefix(): string {
    return asUsage(() => apiPrefixFrom(jetStreamOptions(this.flags(), this.context.env)));
  }

  /** Connects, by default as the flags say. */
  async connect(namespace = this.namespace(), options?: ClientSettings): Promise<Client> {
    const access = options ?? (await natsOptions(this.flags(), this.context.env));
    const client = await openClient(access, namespace, this.out.logger, this.wait).catch((error: unknown) => {
      if (isContrailError(error, "INVALID_INPUT")) throw new UsageError(error.message.replace(/^servers/, "--server"));
      if (!isContrailError(error, "UNAUTHORIZED")) throw error;
      const advice = "Check --user and --password, --token, --creds or --nkey.";
      throw new ContrailError(error.code, error.message.replace(/Check user.*/, advice));
    });
    this.defer(() => client.close({ timeoutMs: 500 }));
    return client;
  }

  /**
   * Opens a namespace that exists, and creates nothing. It warns of `dataLosses`, since what is read may be cut short.
   */
  async open(connected?: Client): Promise<OpenedNamespace> {
    const client = connected ?? (await this.connect());
    const log = await findLog(client, this.wait);
    const dataLosses = await findDataLosses(client, this.wait).catch((error: unknown) => {
      if (!isContrailError(error) || error.code === "ABORTED") throw error;
      // The log may need rescuing just when its buckets do not answer.
      if (log) this.out.logger.warn(`Could not check the log for losses: ${error.message}`);
      return [];
    });
    if (!log) throw dataLosses[0] ?? (await this.noSuchNamespace(client));
    for (const { message } of dataLosses) this.out.logger.warn(message);
    const app = inspect(client, log, { logger: this.out.logger, timeoutMs: this.wait.timeoutMs });
    this.defer(() => app.close({ timeoutMs: 1_000 }));
    return { app, log, client, namespace: client.namespace, dataLosses };
  }

  /** The error for a namespace with no log, which names those that have one. */
  async noSuchNamespace(client: Client): Promise<Error> {
    const others = await listNamespaces(client, this.wait).then(
      (names) => (names.length > 0 ? `There are: ${names.join(", ")}.` : "This account has none yet."),
      (error: unknown) =>
        isContrailError(error, "UNAUTHORIZED")
          ? "This NATS user may not list the others."
          : "The others could not be listed.",
    );
    return new ContrailError("INVALID_INPUT", `There is no namespace "${client.namespace}". ${others}`);
  }

  /** Prints a result: `value` for scripts, or `sentence` for people. */
  result(value: object, sentence: string): Promise<void> {
    return this.json ? this.out.json(value) : this.out.lines([sentence]);
  }

  /** Warns of a fault in the log. The command goes on, and exits with a failure at the end. */
  reportFault(fault: Error): void {
    this.failed = true;
    this.out.logger.warn(fault.message);
  }

  /** Resolves when the user asks the command to stop. */
  stopped(): Promise<void> {
    const { signal } = this.context;
    return new Promise((resolve) => {
      if (signal.aborted) resolve();
      else signal.addEventListener("abort", () => resolve(), { once: true });
    });
  }

  /** Has `close` called when the command ends, before whatever was opened earlier is closed. */
  defer(close: () => Promise<unknown>): void {
    this.#closers.unshift(close);
  }

  async close(): Promise<void> {
    for (const close of this.#closers.splice(0)) {
      await close().catch((error: Error) => this.out.logger.warn(error.message));
    }
  }
}
