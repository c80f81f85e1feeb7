import { fork } from "node:child_process";
import { once } from "node:events";

/** A service in a process of its own. It also stops if this process ends. */
export interface ServiceProcess {
  /** Sends SIGTERM, and gives the exit code. */
  stop(): Promise<number | null>;
}

/** Runs service.ts, and resolves once the service is at work. */
export async function startService(name: string, url: string): Promise<ServiceProcess> {
  const child = fork(new URL("./service.ts", import.meta.url), [name, url], {
    execArgv: ["--import", import.meta.resolve("tsx")],
  });
  const exited = once(child, "exit");
  const ready = await Promise.race([once(child, "message").then(() => true), exited.then(() => false)]);
  if (!ready) throw new Error(`The ${name} service ended before it was ready.`);

  const stop = async (): Promise<number | null> => {
    child.kill("SIGTERM");
    await exited;
    return child.exitCode;
  };
  return { stop };
}
