// A leader that has refused a write for lack of storage may answer for a moment more before it steps down.
const STEP_DOWN_MS = 1_000;

/**
 * Remembers that the servers' storage is full. A full server refuses one write and then gives up leading, so later
 * requests, to any stream, only find no leader and are not told why.
 */
export class FullStorage {
  #refusal: { readonly stream: string; readonly at: number } | undefined;

  /** Whether a replicated stream has refused a write for lack of storage, and has had no leader since. */
  get isSuspected(): boolean {
    return this.#refusal !== undefined;
  }

  noteRefusedWrite(stream: string): void {
    this.#refusal = { stream, at: performance.now() };
  }

  /** Notes that a stream's leader has answered a request that was sent at `askedAt`. */
  noteLeaderAnswered(stream: string, askedAt: number): void {
    if (this.#refusal?.stream === stream && askedAt > this.#refusal.at + STEP_DOWN_MS) this.#refusal = undefined;
  }
}
