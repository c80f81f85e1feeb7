import { createHash } from "node:crypto";
import { rm } from "node:fs/promises";
import { connect, createServer, type ListenOptions, type Server } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Releases a lock. Calling it again does nothing. */
export type Release = () => void;

/**
 * Locks a name among the processes of this machine, or gives `undefined` if it is taken.
 * The lock is a local socket, not a lock file, so it ends with its process however that dies.
 */
export async function tryLock(name: string): Promise<Release | undefined> {
  const id = `contrail-${createHash("sha256").update(name).digest("hex").slice(0, 24)}`;
  if (process.platform === "linux") return tryListen({ path: `\0${id}` });
  if (process.platform === "win32") return tryListen({ path: `\\\\.\\pipe\\${id}` });

  // Elsewhere a socket is a file, which outlives a process that was killed.
  const path = join(tmpdir(), id);
  const release = await tryListen({ path });
  if (release || (await isListening(path))) return release;
  await rm(path, { force: true });
  return tryListen({ path });
}

/** Listens at an address, or gives `undefined` if something else does. */
export function tryListen(address: ListenOptions): Promise<Release | undefined> {
  return new Promise((resolve, reject) => {
    const server: Server = createServer((socket) => socket.destroy()).unref();
    server.on("error", (error: NodeJS.ErrnoException) =>
      error.code === "EADDRINUSE" ? resolve(undefined) : reject(error),
    );
    server.listen({ ...address, exclusive: true }, () => resolve(() => void server.close()));
  });
}

function isListening(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on("error", () => resolve(false));
  });
}
