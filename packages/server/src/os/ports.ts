import { randomInt } from "node:crypto";
import { ContrailError, isContrailError, retry } from "@contrail-es/runtime";
import { type Release, tryListen, tryLock } from "./machine-lock.js";

/** The only address that a development server listens on. */
export const LOOPBACK = "127.0.0.1";

// Below every kernel's default ephemeral range, so no outgoing connection takes the port of a server that is down.
const FIRST_PORT = 20_000;
const LAST_PORT = 32_000;

/** A port that no other Contrail process will choose until it is released. */
export interface ReservedPort {
  readonly port: number;
  readonly release: Release;
}

/** Reserves a port that is free now. */
export async function reservePort(): Promise<ReservedPort> {
  for (let attempt = 0; attempt < 200; attempt++) {
    const port = randomInt(FIRST_PORT, LAST_PORT + 1);
    const release = await tryLock(`port ${port}`);
    if (!release) continue;
    const close = await tryListen({ host: LOOPBACK, port }).catch(() => undefined);
    close?.();
    if (close) return { port, release };
    release();
  }
  throw new ContrailError("UNAVAILABLE", `Found no free port from ${FIRST_PORT} to ${LAST_PORT}. Free some of them.`);
}

/** Starts again if another program took a reserved port before the server could bind it. */
export function retryingCollisions<T>(start: () => Promise<T>): Promise<T> {
  const when = (error: unknown, attempt: number): boolean =>
    attempt < 3 && isContrailError(error) && isPortTaken(error.message);
  return retry(start, { when, firstDelayMs: 1, maxDelayMs: 1 }, { timeoutMs: 60_000, signal: undefined });
}

/** Tells whether a server's last log lines say that it could not bind a port that is in use. */
export function isPortTaken(output: string): boolean {
  return /address already in use|only one usage of each socket address/i.test(output);
}
