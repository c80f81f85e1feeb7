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
  /** The live nodes by id, as far as this one has heard. */
  members(): ClusterMember[];
  /** The shards, from 0 to 255, that this node owns: of one aggregate or actor, or else of any that it hosts. */
  shards(of?: Hostable): number[];
  /** Calls `listener` whenever nodes join, leave or die. Returns the function that removes it. */
  onChange(listener: (change: MembersChange) => void): () => void;
  /** Finishes the work in flight and hands its shards over at once. */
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
  /** Aborts the term, waits for its function to return, and lets a rival lead at once. */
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
  /** Makes this process a node, which takes its share of the ids of what it hosts. */
  join(options: JoinOptions): Promise<ClusterNode>;
  /** The same `execute`, run on the node that owns the id, and applied once even if that node dies meanwhile. */
  aggregate<Definition extends AggregateDefinition>(definition: Definition): Pick<Aggregates<Definition>, "execute">;
  /** The same `ask` and `tell`, run on the node that owns the id. A message is handled at most once. */
  actor<Definition extends ActorDefinition>(definition: Definition): Pick<Actors<Definition>, "ask" | "tell">;
  /**
   * Stands for election under a name, and calls `lead` each time that this process wins. The term lasts until its
   * signal aborts, even if `lead` returns sooner. If `lead` throws, the term ends and the process stands again.
   */
  elect(name: string, lead: (leadership: Leadership) => unknown, options?: WaitOptions): Promise<Election>;
  /** The live nodes, by id. It works in a process that has not joined. */
  members(options?: WaitOptions): Promise<ClusterMember[]>;
  /** The id of the node that owns each shard of an aggregate or actor, or an empty list if no node hosts it. */
  owners(of: Hostable, options?: WaitOptions): Promise<string[]>;
  /** The leaders of all elections, by name. */
  leaders(options?: WaitOptions): Promise<Leader[]>;
}
