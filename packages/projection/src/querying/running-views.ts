import type { ProjectionDefinition } from "../definition/define-projection.js";
import { viewNameOf } from "../storage/view-versions.js";
import type { ViewQueries } from "./view-queries.js";

/** The views that run in one app, for those who have a view's definition but not its handle. */
export class RunningViews {
  readonly #queries = new Map<string, ViewQueries>();

  add(definition: ProjectionDefinition, queries: ViewQueries): void {
    this.#queries.set(viewNameOf(definition), queries);
  }

  remove(definition: ProjectionDefinition): void {
    this.#queries.delete(viewNameOf(definition));
  }

  /** The queries of the view with this definition's name and version, if it runs. */
  queriesOf(definition: ProjectionDefinition): ViewQueries | undefined {
    return this.#queries.get(viewNameOf(definition));
  }
}
