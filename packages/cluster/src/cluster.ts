import type { ActorDefinition, Actors } from "@contrail-es/actor";
import type { AggregateDefinition, Aggregates } from "@contrail-es/aggregate";
import type { WaitOptions } from "@contrail-es/runtime";

/** What a node can host. */
export type Hostable = AggregateDefinition | ActorDefinition;

/** The options of `Cluster.join`. */
export interface JoinOptions extends WaitOptions {
  /** Decides which shards fall to the node, so one that restarts under its id gets them back. Defaults to a random one. */
  readonly nodeId?: string | undefined;
  /** They run with the options last given to `app.aggregate` or `app.actor`. */
  readonly hosts: readonly Hostable[];
}

/** A live node. */
export interface ClusterMember {
  readonly nodeId: string;
  /** Its host, process id and app. */
  readonly owner: string;
  /** The names of what it hosts. */
  readonly aggregates: readonly string[];
  readonly actors: readonly string[];
}

/** Who came and went. A node that restarts under its id is in both. */
export interface MembersChange {
  readonly joined: readonly ClusterMember[];
  readonly left: readonly ClusterMember[];
  /** The live nodes after the change. */
  readonly members: readonly ClusterMember[];
}

/** This process as a member of the cluster. */
export interface ClusterNode extends AsyncDisposable {
  readonly nodeId: string;
  /**
   * The live nodes by id, as far as this one has heard.
   *
   * @example
   * ```ts
   * import type { ClusterNode } from "contrail-es";
   * declare const node: ClusterNode;
   *
   * console.log(node.members().map(({ nodeId }) => nodeId));
   * ```
   */
  members(): ClusterMember[];
  /**
   * The shards, from 0 to 255, that this node owns: of one aggregate or actor, or else of any that it hosts.
   *
   * @example
   * ```ts
   * import type { ClusterNode } from "contrail-es";
   * declare const node: ClusterNode;
   *
   * console.log(`This node owns ${node.shards().length} shards.`);
   * ```
   */
  shards(of?: Hostable): number[];
  /**
   * Calls `listener` whenever nodes join, leave or die. Returns the function that removes it.
   *
   * @example
   * ```ts
   * import type { ClusterNode } from "contrail-es";
   * declare const node: ClusterNode;
   *
   * const stopListening = node.onChange(({ joined, left }) => console.log(joined, left));
   * ```
   */
  onChange(listener: (change: MembersChange) => void): () => void;
  /**
   * Finishes the work in flight and hands its shards over at once.
   *
   * @example
   * ```ts
   * import type { ClusterNode } from "contrail-es";
   * declare const node: ClusterNode;
   *
   * await node.leave({ timeoutMs: 5_000 });
   * ```
   */
  leave(options?: WaitOptions): Promise<void>;
}

/** One term as leader. */
export interface Leadership {
  /** Greater than that of every earlier leader of this name. Have what you write to refuse a lower one. */
  readonly token: number;
  /** Aborts when the term ends, before a rival's can begin. */
  readonly signal: AbortSignal;
}

/** This process as a candidate. */
export interface Election extends AsyncDisposable {
  /** True while this process leads. */
  readonly leading: boolean;
  /**
   * Aborts the term, waits for its function to return, and lets a rival lead at once.
   *
   * @example
   * ```ts
   * import type { Election } from "contrail-es";
   * declare const election: Election;
   *
   * await election.stop();
   * ```
   */
  stop(options?: WaitOptions): Promise<void>;
}

/** Who leads under a name. */
export interface Leader {
  readonly name: string;
  /** The process that leads, as host, process id and app. */
  readonly owner: string;
  /** The `token` of its term. */
  readonly token: number;
}

/** The processes of a namespace, working as one. */
export interface Cluster {
  /**
   * Makes this process a node, which takes its share of the ids of what it hosts.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, App } from "contrail-es";
   * declare const app: App;
   * declare const Account: AggregateDefinition;
   *
   * const node = await app.cluster.join({ nodeId: "node-1", hosts: [Account] });
   * ```
   */
  join(options: JoinOptions): Promise<ClusterNode>;
  /**
   * The same `execute`, run on the node that owns the id, and applied once even if that node dies meanwhile.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, App } from "contrail-es";
   * declare const app: App;
   * declare const Account: AggregateDefinition;
   *
   * await app.cluster.aggregate(Account).execute("acc-1", "deposit", { amount: 100 });
   * ```
   */
  aggregate<Definition extends AggregateDefinition>(definition: Definition): Pick<Aggregates<Definition>, "execute">;
  /**
   * The same `ask` and `tell`, run on the node that owns the id. A message is handled at most once.
   *
   * @example
   * ```ts
   * import type { ActorDefinition, App } from "contrail-es";
   * declare const app: App;
   * declare const Counter: ActorDefinition;
   *
   * console.log(await app.cluster.actor(Counter).ask("visits", "add", 1));
   * ```
   */
  actor<Definition extends ActorDefinition>(definition: Definition): Pick<Actors<Definition>, "ask" | "tell">;
  /**
   * Stands for election under a name, and calls `lead` each time that this process wins. The term lasts until its
   * signal aborts, even if `lead` returns sooner. If `lead` throws, the term ends and the process stands again.
   *
   * @example
   * ```ts
   * import type { App } from "contrail-es";
   * declare const app: App;
   *
   * await app.cluster.elect("reports", ({ token, signal }) => {
   *   const timer = setInterval(() => console.log(`Leading with the token ${token}.`), 1_000);
   *   signal.addEventListener("abort", () => clearInterval(timer));
   * });
   * ```
   */
  elect(name: string, lead: (leadership: Leadership) => unknown, options?: WaitOptions): Promise<Election>;
  /**
   * The live nodes, by id. It works in a process that has not joined.
   *
   * @example
   * ```ts
   * import type { App } from "contrail-es";
   * declare const app: App;
   *
   * for (const { nodeId, actors } of await app.cluster.members()) console.log(nodeId, actors);
   * ```
   */
  members(options?: WaitOptions): Promise<ClusterMember[]>;
  /**
   * The id of the node that owns each shard of an aggregate or actor, or an empty list if no node hosts it.
   *
   * @example
   * ```ts
   * import type { AggregateDefinition, App } from "contrail-es";
   * declare const app: App;
   * declare const Account: AggregateDefinition;
   *
   * const [ownerOfFirstShard] = await app.cluster.owners(Account);
   * ```
   */
  owners(of: Hostable, options?: WaitOptions): Promise<string[]>;
  /**
   * The leaders of all elections, by name.
   *
   * @example
   * ```ts
   * import type { App } from "contrail-es";
   * declare const app: App;
   *
   * for (const { name, owner } of await app.cluster.leaders()) console.log(name, owner);
   * ```
   */
  leaders(options?: WaitOptions): Promise<Leader[]>;
}
