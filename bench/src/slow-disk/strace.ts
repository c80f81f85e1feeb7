// A disk like a cloud's is modelled by strace, which holds back the return of each fsync.
import { spawnSync } from "node:child_process";
import { mkdtempSync, readlinkSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startServer } from "contrail-es/server";

/** How much longer each fsync takes. */
export const DELAY_MS = 1;

/** Runs the command that follows it. With `-D` that command keeps the process id, and so gets its parent's signals. */
export const STRACE: readonly string[] = [
  ..."strace -D -f -qq --seccomp-bpf -o /dev/null -e trace=fsync,fdatasync -e signal=none -e".split(" "),
  `inject=fsync,fdatasync:delay_exit=${DELAY_MS * 1_000}`,
];

/** Throws unless strace is installed and may trace. */
export function checkStrace(env: NodeJS.ProcessEnv = process.env): void {
  const { error, status, stderr } = spawnSync("strace", [...STRACE.slice(1), "true"], { env, encoding: "utf8" });
  if (status === 0 && stderr === "") return;
  throw new Error(
    `The rows with a slow disk need Linux and strace 5.3 or later (on Debian: apt-get install strace), with permission to trace. It did not run: ${error?.message ?? stderr.trim()}`,
  );
}

/** Every nats-server that `start` starts runs under strace. */
export async function withSlowNats<T>(start: () => Promise<T>): Promise<T> {
  const binary = await natsBinary();
  const folder = mkdtempSync(join(tmpdir(), "contrail-slow-disk-"));
  const wrapper = join(folder, "nats-server");
  const before = process.env.NATS_SERVER_BIN;
  try {
    const quoted = `'${binary.replaceAll("'", "'\\''")}'`;
    writeFileSync(wrapper, `#!/bin/sh\nexec ${STRACE.join(" ")} ${quoted} "$@"\n`, { mode: 0o700 });
    process.env.NATS_SERVER_BIN = wrapper;
    return await start();
  } finally {
    if (before === undefined) delete process.env.NATS_SERVER_BIN;
    else process.env.NATS_SERVER_BIN = before;
    rmSync(folder, { recursive: true });
  }
}

/** The program that `startServer` chooses. */
async function natsBinary(): Promise<string> {
  await using server = await startServer({ sync: false });
  return readlinkSync(`/proc/${server.pid}/exe`);
}
