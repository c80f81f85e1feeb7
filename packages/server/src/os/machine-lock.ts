import { createHash } from "node:crypto";
import { rm } from "node:fs/promises";
import { connect, createServer, type ListenOptions, type Server } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Gives a claim up. Calling it again does nothing. */
export type Release = () => void;

/**
 * Claims a name among the processes of this machine, or gives `undefined` if it is taken.
 * The claim is a local socket, not a lock file, so it ends with its process however that dies.
 */
export async function claim(name: string): Promise<Release | undefined> {
  const id = `contrail-${createHash("sha256").update(name).digest("hex").slice(0, 24)}`;
  if (process.platform === "linux") return hold({ path: `\0${id}` });
  if (process.platform === "win32") return hold({ path: `\\\\.\\pipe\\${id}` });

  // Elsewhere a socket is a file, which outlives a process that was killed.
  const path = join(tmpdir(), id);
  const release = await hold({ path });
  if (release || (await answers(path))) return release;
  await rm(path, { force: true });
  return hold({ path });
}

/** Listens at an address, or gives `undefined` if something else does. */
export function hold(address: ListenOptions): Promise<Release | undefined> {
  return new Promise((resolve, reject) => {
    const server: Server = createServer((socket) => socket.destroy()).unref();
    server.on("error", (error: NodeJS.ErrnoException) =>
      error.code === "EADDRINUSE" ? resolve(undefined) : reject(error),
    );
    server.listen({ ...address, exclusive: true }, () => resolve(() => void server.close()));
  });
}

function answers(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on("error", () => resolve(false));
  });
}
