export {
  compiledProjectionOf,
  defineProjection,
  type ProjectionDefinition,
  type ProjectionSpec,
} from "./definition/define-projection.js";
export { project } from "./project.js";
export { RunningViews } from "./querying/running-views.js";
export type { ViewQueries } from "./querying/view-queries.js";
export { type BrowsedDocument, type DocumentSelection, selectionFrom, ViewBrowser } from "./reading/view-browser.js";
export { dropFromDefaultStorage } from "./storage/view-versions.js";
export type {
  CountOptions,
  LiveOptions,
  Page,
  ProjectOptions,
  QueryOptions,
  UnknownFields,
  View,
  ViewChange,
  ViewListOptions,
  ViewReadOptions,
} from "./view.js";
