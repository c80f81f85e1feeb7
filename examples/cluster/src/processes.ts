import { fork } from "node:child_process";
import { once } from "node:events";

/** An app process that the demo started. Disposing of it lets it leave the cluster. */
export interface NodeProcess extends AsyncDisposable {
  readonly nodeId: string;
  /** Resolves once it has joined. */
  ready(): Promise<void>;
  /** Sends SIGKILL, and waits for the exit. */
  kill(): Promise<void>;
}

/** Runs node.ts in a process of its own. */
export function startNode(nodeId: string, namespace: string, servers: readonly string[]): NodeProcess {
  const child = fork(new URL("./node.ts", import.meta.url), [nodeId, namespace, ...servers], {
    execArgv: ["--import", import.meta.resolve("tsx")],
  });
  const exited = once(child, "exit");
  const joined = Promise.race([once(child, "message").then(() => true), exited.then(() => false)]);
  const end = async (signal: NodeJS.Signals): Promise<void> => {
    child.kill(signal);
    await exited;
  };
  return {
    nodeId,
    async ready() {
      if (!(await joined)) throw new Error(`${nodeId} ended before it joined the cluster.`);
    },
    kill: () => end("SIGKILL"),
    [Symbol.asyncDispose]: () => end("SIGTERM"),
  };
}
