/** Gives a permit back. Only the first call counts. */
export type Release = () => void;

/** Bounds how many tasks run at once. Those that wait get their turn in order. */
export class Semaphore {
  readonly #waiting = new Set<(release: Release) => void>();
  #free: number;

  constructor(permits: number) {
    this.#free = permits;
  }

  /** A permit, if one is free now. */
  tryAcquire(): Release | undefined {
    if (this.#free === 0) return undefined;
    this.#free--;
    return this.#permit();
  }

  /** For use after `tryAcquire` has failed: hands `granted` a permit when its turn comes. Returns what gives up waiting. */
  enqueue(granted: (release: Release) => void): () => void {
    this.#waiting.add(granted);
    return () => void this.#waiting.delete(granted);
  }

  #permit(): Release {
    let isHeld = true;
    return () => {
      if (!isHeld) return;
      isHeld = false;
      const [next] = this.#waiting;
      if (!next) return void this.#free++;
      this.#waiting.delete(next);
      next(this.#permit());
    };
  }
}
