import { execFile } from "node:child_process";
import { promisify } from "node:util";

/**
 * The version that a nats-server binary reports, or `undefined` if it is another program. Rejects if it does not run.
 */
export async function versionOf(binary: string, env: NodeJS.ProcessEnv = process.env): Promise<string | undefined> {
  const { stdout } = await promisify(execFile)(binary, ["--version"], { env, timeout: 10_000 });
  return /nats-server: v?(\d+\.\d+\S*)/.exec(stdout)?.[1];
}
