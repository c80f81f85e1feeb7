import type { OperationDefinition, QueryDefinition } from "@contrail-es/api";
import type { Metadata } from "@contrail-es/event";
import type { EventFilter } from "./feed/event-filter.js";

/** What `authorize` says in a handler with operations or queries. To let a request in, it must say who asks. */
export type ApiAuthorization<Caller = unknown> =
  | false
  | Response
  | { readonly allow: false }
  | ({
      readonly allow: boolean;
      /** Tells this caller from every other, in all tenants. Idempotency keys belong to it. */
      readonly callerId: string;
      /** Is stored with the events of a command or an operation. */
      readonly metadata?: Metadata | undefined;
      /** Says which events of the feed and of histories this caller may see. */
      readonly filterEvents?: EventFilter;
    } & (undefined extends Caller ? { readonly caller?: Caller } : { readonly caller: Caller }));

/** A Fetch handler whose type names its operations and queries, for `createClient<typeof handler>`. */
export interface ApiHandler<
  Operation extends OperationDefinition = OperationDefinition,
  Query extends QueryDefinition = QueryDefinition,
> {
  (request: Request): Promise<Response>;
  /** Only for the compiler. It is absent at run time. Each member is a union of definitions, or `never`. */
  readonly "~types"?: { readonly operations: Operation; readonly queries: Query };
}
