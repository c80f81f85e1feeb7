export {
  defineProjection,
  type ProjectionDefinition,
  type ProjectionSpec,
  type SqlProjectionSpec,
} from "./definition/define-projection.js";
export { project } from "./project.js";
export { type BrowsedDocument, type DocumentSelection, selectionFrom, ViewBrowser } from "./reading/view-browser.js";
export { dropFromDefaultStorage } from "./storage/view-versions.js";
export type {
  CountOptions,
  LiveOptions,
  Page,
  ProjectOptions,
  QueryOptions,
  View,
  ViewChange,
  ViewListOptions,
  ViewReadOptions,
} from "./view.js";
