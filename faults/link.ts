import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** `out` goes from the side that dialled to the side that listens, and `back` the other way. */
export type Way = "out" | "back";

/** What is wrong with a link. Faults may overlap, so each is kept until it is taken back. */
export interface Trouble {
  /** Connections are destroyed, and new ones turned away. */
  readonly cut?: boolean;
  /** Nothing arrives this way until the trouble ends, and then all of it does, as over TCP. */
  readonly held?: readonly Way[];
  readonly delayMs?: number;
}

interface Lane {
  readonly way: Way;
  readonly to: Socket;
  /** `null` stands for the end. */
  readonly queue: { readonly chunk: Buffer | null; readonly at: number }[];
  timer?: NodeJS.Timeout | undefined;
}

/** A TCP proxy on loopback that knows nothing of what it carries. */
export class Link {
  readonly #troubles = new Set<Trouble>();
  readonly #lanes = new Set<Lane>();
  readonly #server = createServer({ noDelay: true }, (socket) => this.#accept(socket));

  private constructor(private readonly target: number) {}

  static async to(port: number): Promise<Link> {
    const link = new Link(port);
    await once(link.#server.listen(0, "127.0.0.1"), "listening");
    return link;
  }

  get port(): number {
    return (this.#server.address() as AddressInfo).port;
  }

  /** Returns what ends the trouble. */
  suffer(given: Trouble): () => void {
    const trouble = { ...given };
    this.#troubles.add(trouble);
    if (trouble.cut) for (const { to } of this.#lanes) to.destroy();
    return () => {
      this.#troubles.delete(trouble);
      for (const lane of this.#lanes) this.#pump(lane);
    };
  }

  close(): void {
    this.suffer({ cut: true });
    this.#server.close();
  }

  #accept(near: Socket): void {
    if ([...this.#troubles].some(({ cut }) => cut)) return void near.destroy();
    const far = connect({ host: "127.0.0.1", port: this.target, noDelay: true });
    this.#relay("out", near, far);
    this.#relay("back", far, near);
  }

  #relay(way: Way, from: Socket, to: Socket): void {
    const lane: Lane = { way, to, queue: [] };
    this.#lanes.add(lane);
    const pass = (chunk: Buffer | null): void => {
      const delayMs = Math.max(0, ...Array.from(this.#troubles, ({ delayMs = 0 }) => delayMs));
      lane.queue.push({ chunk, at: delayMs && performance.now() + delayMs });
      this.#pump(lane);
    };
    // A close follows every error.
    from.on("error", () => {});
    from.on("data", pass).on("close", () => pass(null));
    to.on("close", () => this.#lanes.delete(lane));
  }

  #pump(lane: Lane): void {
    if ([...this.#troubles].some(({ held }) => held?.includes(lane.way))) return;
    for (let next = lane.queue[0]; next; next = lane.queue[0]) {
      if (next.at > performance.now()) {
        clearTimeout(lane.timer);
        lane.timer = setTimeout(() => this.#pump(lane), next.at - performance.now());
        return;
      }
      lane.queue.shift();
      if (!next.chunk) lane.to.destroySoon();
      else if (lane.to.writable) lane.to.write(next.chunk);
    }
  }
}
