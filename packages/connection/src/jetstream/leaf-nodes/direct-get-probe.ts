import type { Client } from "../../client/client.js";
import { NO_TIMEOUT } from "../reply-timeout.js";

/** What to tell an operator about a leaf node link that direct gets do not cross. */
export const RESTRICTED_LINK_MESSAGE =
  "The hub lets neither direct gets nor writes to buckets through from this leaf node, so only the log works, slowly. Give the hub's JetStream a domain and pass it as domain, or set the same default_js_domain on the hub.";

const REPLY_TIMEOUT_MS = 750;
// Several are sent, since each may go to a replica that has just died.
const DIRECT_GETS = 6;

const probes = new WeakMap<Client, DirectGetProbe>();

/**
 * Finds out whether direct gets reach remote streams. They do not if the leaf node's default_js_domain is empty and the
 * hub's is not set, and no error says so. The result holds for all of a client's streams, until the client reconnects.
 */
export class DirectGetProbe {
  #result: { readonly passes: Promise<boolean>; readonly epoch: number } | undefined;

  private constructor(private readonly client: Client) {}

  static of(client: Client): DirectGetProbe {
    const probe = probes.get(client) ?? new DirectGetProbe(client);
    probes.set(client, probe);
    return probe;
  }

  /** Whether direct gets cross the link. If that is not known yet, it is tried on `stream`. */
  passes(stream: string): Promise<boolean> {
    const { epoch } = this.client;
    if (this.#result?.epoch === epoch) return this.#result.passes;
    const passes = this.#probe(stream);
    this.#result = { passes, epoch };
    passes.catch(() => {
      this.#result = undefined;
    });
    return passes;
  }

  async #probe(stream: string): Promise<boolean> {
    const { client } = this;
    const ask = (operation: string): Promise<unknown> => {
      const subject = `${client.apiPrefix}.${operation}.${stream}`;
      return client.request({ subject, payload: "", replyTimeoutMs: REPLY_TIMEOUT_MS }, NO_TIMEOUT, true);
    };
    const gets = Array.from({ length: DIRECT_GETS }, () => ask("DIRECT.GET"));
    if (await Promise.any(gets).catch(() => undefined)) return true;
    // Unanswered gets show a restriction only if the link is up, so this throws if it is down.
    await ask("STREAM.INFO");
    client.warnOnce(RESTRICTED_LINK_MESSAGE);
    return false;
  }
}
