import type { App } from "@contrail-es/app";
import type { WaitOptions, Watchdog } from "@contrail-es/runtime";
import type { EventSearch } from "./feed/event-search.js";
import type { FeedSource } from "./feed/feed-source.js";
import type { Settings } from "./options.js";
import type { Route } from "./routes/match-route.js";

/** What all the requests of one handler share. */
export interface Service extends Settings {
  readonly app: App;
  readonly search: EventSearch;
  readonly source: FeedSource;
  /** The open streams of live queries. */
  readonly liveStreams: Set<object>;
  readonly watchdog: Watchdog;
}

/** One request, and what it is served with. */
export interface RequestContext {
  readonly service: Service;
  readonly request: Request;
  readonly url: URL;
  readonly route: Route;
  /** Ends the work when the client goes away. */
  readonly wait: WaitOptions & { readonly signal: AbortSignal };
}
