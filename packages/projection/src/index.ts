export { refusedRetry } from "./late-events.js";
export { project } from "./project.js";
export { defineProjection, type ProjectionDefinition, type ProjectionSpec } from "./projection.js";
export type {
  Page,
  ProjectOptions,
  View,
  ViewChange,
  ViewListOptions,
  ViewReadOptions,
} from "./view.js";
