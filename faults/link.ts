import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

/** `out` goes from the side that dialled to the side that listens, and `back` the other way. */
export type Direction = "out" | "back";

/** What is wrong with a link. Faults may overlap, so the link keeps each fault until that fault is healed. */
export interface NetworkFault {
  /** Connections are destroyed, and new ones turned away. */
  readonly cut?: boolean;
  /** Data in these directions is held back until the fault is healed, and then all of it arrives, as over TCP. */
  readonly held?: readonly Direction[];
  readonly delayMs?: number;
}

interface Pipe {
  readonly direction: Direction;
  readonly to: Socket;
  /** A `null` chunk means that the sender has closed. */
  readonly queue: { readonly chunk: Buffer | null; readonly at: number }[];
  timer?: NodeJS.Timeout | undefined;
}

/** A TCP proxy on loopback that knows nothing of what it carries. */
export class Link {
  readonly #faults = new Set<NetworkFault>();
  readonly #pipes = new Set<Pipe>();
  readonly #server = createServer({ noDelay: true }, (socket) => this.#accept(socket));

  private constructor(private readonly targetPort: number) {}

  static async to(port: number): Promise<Link> {
    const link = new Link(port);
    await once(link.#server.listen(0, "127.0.0.1"), "listening");
    return link;
  }

  get port(): number {
    return (this.#server.address() as AddressInfo).port;
  }

  /** Starts a fault, and returns the function that heals it. */
  inject(given: NetworkFault): () => void {
    const fault = { ...given };
    this.#faults.add(fault);
    if (fault.cut) for (const { to } of this.#pipes) to.destroy();
    return () => {
      this.#faults.delete(fault);
      for (const pipe of this.#pipes) this.#flush(pipe);
    };
  }

  close(): void {
    this.inject({ cut: true });
    this.#server.close();
  }

  #accept(client: Socket): void {
    if ([...this.#faults].some(({ cut }) => cut)) return void client.destroy();
    const server = connect({ host: "127.0.0.1", port: this.targetPort, noDelay: true });
    this.#relay("out", client, server);
    this.#relay("back", server, client);
  }

  #relay(direction: Direction, from: Socket, to: Socket): void {
    const pipe: Pipe = { direction, to, queue: [] };
    this.#pipes.add(pipe);
    const pass = (chunk: Buffer | null): void => {
      const delayMs = Math.max(0, ...Array.from(this.#faults, ({ delayMs = 0 }) => delayMs));
      pipe.queue.push({ chunk, at: delayMs && performance.now() + delayMs });
      this.#flush(pipe);
    };
    // A close follows every error.
    from.on("error", () => {});
    from.on("data", pass).on("close", () => pass(null));
    to.on("close", () => this.#pipes.delete(pipe));
  }

  #flush(pipe: Pipe): void {
    if ([...this.#faults].some(({ held }) => held?.includes(pipe.direction))) return;
    for (let next = pipe.queue[0]; next; next = pipe.queue[0]) {
      if (next.at > performance.now()) {
        clearTimeout(pipe.timer);
        pipe.timer = setTimeout(() => this.#flush(pipe), next.at - performance.now());
        return;
      }
      pipe.queue.shift();
      if (!next.chunk) pipe.to.destroySoon();
      else if (pipe.to.writable) pipe.to.write(next.chunk);
    }
  }
}
