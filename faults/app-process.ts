import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { killAtExit } from "../packages/server/src/os/at-exit.js";
import { tsc } from "../scripts/tsc.js";
import { type FaultProxy, startProxy } from "../test/support/proxy.js";
import type { AppSettings, Progress } from "./app.js";
import { now, type Work } from "./history.js";
import { Link, type NetworkFault } from "./link.js";

const FINISH_MS = 60_000;

/**
 * Compiles the app into `dir`, and gives its script. Under a TypeScript loader each restart would take three times as
 * long.
 */
export function compileApp(dir: string): string {
  const flags = ["--ignoreConfig", "--noCheck", "--module", "nodenext", "--target", "es2022", "--rootDir", "."];
  const errors = tsc(fileURLToPath(new URL(".", import.meta.url)), ["app.ts", "--outDir", resolve(dir), ...flags]);
  if (errors) throw new Error(errors);
  return join(dir, "app.js");
}

/** One app, through its restarts, with its own links to the servers. */
export class AppProcess {
  /** When the latest call of each kind that succeeded had begun. */
  readonly progress = new Map<Progress["work"], number>();
  /** How each process ended that was not killed. */
  readonly crashes: string[] = [];
  #child: ChildProcess | undefined;
  #starts = 0;

  private constructor(
    readonly nodeId: string,
    private readonly script: string,
    private readonly dir: string,
    readonly work: readonly Work[],
    private readonly links: readonly Link[],
    private readonly proxies: readonly FaultProxy[],
  ) {}

  static async create(
    nodeId: string,
    ports: readonly number[],
    script: string,
    dir: string,
    work: readonly Work[],
  ): Promise<AppProcess> {
    const links = await Promise.all(ports.map((port) => Link.to(port)));
    const proxies = await Promise.all(links.map(({ port }) => startProxy(`nats://127.0.0.1:${port}`)));
    return new AppProcess(nodeId, script, dir, work, links, proxies);
  }

  start(): void {
    if (this.#child) return;
    const { nodeId, work } = this;
    const name = `${nodeId}${++this.#starts}`;
    const file = join(this.dir, `${name}.jsonl`);
    const settings: AppSettings = { nodeId, name, servers: this.proxies.map(({ url }) => url), file, work };
    const child = fork(this.script, [JSON.stringify(settings)], { execArgv: [] });
    // An app exits when the harness disconnects, but a frozen app would not notice.
    killAtExit(child);
    this.#child = child;
    this.progress.clear();
    child.on("message", ({ work, begunAt }: Progress) => {
      if (this.#child === child) this.progress.set(work, Math.max(begunAt, this.progress.get(work) ?? 0));
    });
    child.on("exit", (code) => {
      if (this.#child !== child) return;
      this.#child = undefined;
      this.crashes.push(`${name} ended by itself, with code ${code}`);
    });
  }

  /** Has the app end its work, and waits until no call is under way. An app that hangs counts as a crash. */
  async finish(): Promise<void> {
    this.#child?.send("finish", () => {});
    for (const deadline = now() + FINISH_MS; this.#child && !this.progress.has("finished"); await sleep(50)) {
      if (now() < deadline) continue;
      this.crashes.push(`${this.nodeId}${this.#starts} has a call that never ends`);
      await this.kill();
    }
  }

  async kill(): Promise<void> {
    const child = this.#child;
    this.#child = undefined;
    if (child?.kill("SIGKILL")) await once(child, "exit");
  }

  signal(signal: "SIGSTOP" | "SIGCONT"): void {
    this.#child?.kill(signal);
  }

  /** Sets the app's wall clock ahead of the true time, or behind it. */
  setClockOffset(offsetMs: number): void {
    this.#child?.send(offsetMs, () => {});
  }

  /** Injects a fault into the app's links to all servers. Returns the function that heals it. */
  injectNetworkFault(fault: NetworkFault): () => void {
    const heals = this.links.map((link) => link.inject(fault));
    return () => {
      for (const heal of heals) heal();
    };
  }

  /** Drops every other acknowledgement of a stored message. Returns the function that stops the dropping. */
  dropAcknowledgements(): () => void {
    let count = 0;
    const heals = this.proxies.map((proxy) =>
      proxy.dropReplies(({ payload }) => payload.startsWith('{"stream":') && count++ % 2 === 0),
    );
    return () => {
      for (const heal of heals) heal();
    };
  }

  async stop(): Promise<void> {
    await this.kill();
    await Promise.all(this.proxies.map((proxy) => proxy.close()));
    for (const link of this.links) link.close();
  }
}
